//! The source has the structure that `docs/architecture.md` gives it.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use syn::{Item, UseTree, visit::Visit};

type Route = Vec<String>;

/// Every path that a file names outside its tests, and every method that it calls, after a dot.
#[derive(Default)]
struct Named(Vec<Route>);

fn leaves(tree: &UseTree, mut route: Route, found: &mut Vec<Route>) {
    match tree {
        UseTree::Path(path) => {
            route.push(path.ident.to_string());
            leaves(&path.tree, route, found);
        }
        UseTree::Group(group) => group.items.iter().for_each(|tree| leaves(tree, route.clone(), found)),
        UseTree::Name(name) => found.push([route, vec![name.ident.to_string()]].concat()),
        UseTree::Rename(name) => found.push([route, vec![name.ident.to_string()]].concat()),
        UseTree::Glob(_) => found.push(route),
    }
}

impl Visit<'_> for Named {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        leaves(&item.tree, Vec::new(), &mut self.0);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        self.0.push(path.segments.iter().map(|segment| segment.ident.to_string()).collect());
        syn::visit::visit_path(self, path);
    }

    fn visit_expr_method_call(&mut self, call: &syn::ExprMethodCall) {
        self.0.push(vec![format!(".{}", call.method)]);
        syn::visit::visit_expr_method_call(self, call);
    }

    fn visit_item_fn(&mut self, item: &syn::ItemFn) {
        if !item.attrs.iter().any(|attribute| attribute.path().is_ident("test")) {
            syn::visit::visit_item_fn(self, item);
        }
    }

    fn visit_visibility(&mut self, _: &syn::Visibility) {}

    fn visit_item_mod(&mut self, _: &syn::ItemMod) {}
}

fn sources(path: &Path, module: Route, found: &mut BTreeMap<Route, PathBuf>) {
    for entry in fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()) {
        let name = entry.file_stem().unwrap().to_string_lossy().into_owned();
        let child = [module.clone(), vec![name.clone()]].concat();
        match name.as_str() {
            "tests" | "main" => {}
            _ if entry.is_dir() => sources(&entry, child, found),
            _ if entry.extension().is_none_or(|extension| extension != "rs") => {}
            "mod" | "lib" => drop(found.insert(module.clone(), entry)),
            _ => drop(found.insert(child, entry)),
        }
    }
}

fn modules(name: &str) -> BTreeMap<Route, PathBuf> {
    let mut found = BTreeMap::new();
    sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(name).join("src"), Vec::new(), &mut found);
    found
}

fn absolute(module: &Route, route: &[String]) -> Route {
    match route[0].as_str() {
        "crate" => route[1..].to_vec(),
        "super" if route.len() > 1 && !module.is_empty() => absolute(&module[..module.len() - 1].to_vec(), &route[1..]),
        _ => [module, route].concat(),
    }
}

/// For each module, those beside it that it or its children import from.
fn imports(name: &str) -> BTreeMap<Route, BTreeSet<Route>> {
    let modules = modules(name);
    let parse = |path| syn::parse_file(&fs::read_to_string(path).unwrap()).unwrap();
    let files: Vec<_> = modules.iter().map(|(module, path)| (module, parse(path))).collect();
    let mut passed_on = BTreeMap::new();
    for (module, file) in &files {
        let mut routes = Vec::new();
        for item in &file.items {
            if let Item::Use(item) = item {
                leaves(&item.tree, Vec::new(), &mut routes);
            }
        }
        for route in routes {
            passed_on.insert([module, &route[route.len() - 1..]].concat(), absolute(module, &route));
        }
    }
    // A function may have the name of its module, and a macro is passed on under its own.
    passed_on.retain(|name, origin| !modules.contains_key(name) && name != origin);
    let mut imports = BTreeMap::<Route, BTreeSet<Route>>::new();
    for (module, file) in &files {
        let mut named = Named::default();
        named.visit_file(file);
        for route in named.0.iter().filter(|route| ["crate", "super"].contains(&route[0].as_str())) {
            let mut target = absolute(module, route);
            while let Some(origin) = (1..=target.len()).find_map(|n| passed_on.get(&target[..n])) {
                target = origin.clone();
            }
            let shared = module.iter().zip(&target).take_while(|(a, b)| a == b).count();
            if shared < module.len() && shared < target.len() && modules.contains_key(&target[..=shared]) {
                imports.entry(module[..=shared].to_vec()).or_default().insert(target[..=shared].to_vec());
            }
        }
    }
    imports
}

#[test]
fn no_modules_import_each_other_in_a_circle() {
    let mut circles = Vec::new();
    for name in ["core", "formats", "native", "python", "report", "wasm", "xtask"] {
        let mut imports = imports(name);
        assert!(!imports.is_empty());
        // What neither starts nor ends a chain of imports lies in a circle.
        for _ in 0..imports.len() {
            let importers: BTreeSet<Route> = imports.keys().cloned().collect();
            let imported: BTreeSet<Route> = imports.values().flatten().cloned().collect();
            imports.values_mut().for_each(|targets| targets.retain(|target| importers.contains(target)));
            imports.retain(|module, targets| !targets.is_empty() && imported.contains(module));
        }
        let joined = |route: &Route| route.join("::");
        let line = |(module, targets): (&Route, &BTreeSet<Route>)| {
            format!("{name}: {} imports {:?}", joined(module), Vec::from_iter(targets.iter().map(joined)))
        };
        circles.extend(imports.iter().map(line));
    }
    assert!(circles.is_empty(), "{}", circles.join("\n"));
}

/// Each of the core's modules that names one of these things, with that name.
fn users_of(names: &[&str]) -> BTreeSet<(String, String)> {
    let mut users = BTreeSet::new();
    for (module, path) in modules("core") {
        let mut named = Named::default();
        named.visit_file(&syn::parse_file(&fs::read_to_string(path).unwrap()).unwrap());
        let used = named.0.into_iter().flat_map(|route| [route.clone(), vec![route.join("::")]].concat());
        let is_meant =
            |word: &String| names.iter().any(|name| word == name || name.ends_with("::") && word.starts_with(name));
        users.extend(used.filter(is_meant).map(|word| (module.join("::"), word)));
    }
    users
}

#[test]
fn only_the_forcing_modules_know_the_kinds_of_forcing() {
    let kinds = ["Condition::", "Control::", "Site::"];
    let questions = [".is_patch", ".well", ".injection", ".held_pressure", ".has_end_plate"];
    for (names, allowed) in [(&kinds[..], &["forcing"][..]), (&questions, &["forcing", "exact", "fit"])] {
        let mut users = users_of(names);
        assert!(users.len() > 5);
        users.retain(|(module, _)| !module.split("::").any(|name| allowed.contains(&name)));
        assert!(users.is_empty(), "{users:?}");
    }
}

#[test]
fn the_solver_knows_nothing_of_cases_or_meshes() {
    let mut users = users_of(&["Problem", "Case", "Mesh", "Simulation"]);
    assert!(users.len() > 50);
    users.retain(|(module, _)| ["solver", "laws", "linear"].iter().any(|layer| module.starts_with(layer)));
    assert!(users.is_empty(), "{users:?}");
}

#[test]
fn each_layer_of_the_solver_uses_only_those_before_it() {
    let imports = imports("core");
    let layers = ["model", "forcing", "discrete", "nonlinear"].map(|name| vec!["solver".to_owned(), name.to_owned()]);
    for (place, layer) in layers.iter().enumerate() {
        let used: Vec<usize> =
            (0..4).filter(|&other| imports.get(layer).is_some_and(|all| all.contains(&layers[other]))).collect();
        assert_eq!(used, Vec::from_iter(0..place), "{layer:?}");
    }
}

#[test]
fn the_manuals_walk_through_a_step_names_real_functions() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let rows =
        include_str!("../docs/architecture.md").split("## One step").nth(1).unwrap().split("\n## ").next().unwrap();
    let rows: Vec<Vec<&str>> =
        rows.lines().filter(|line| line.starts_with("| `")).map(|line| line.split('`').collect()).collect();
    assert!(rows.len() > 10);
    for row in rows {
        let file = if row[3].starts_with("native") { root.join(row[3]) } else { root.join("core/src").join(row[3]) };
        let function = format!("fn {}", row[1].rsplit("::").next().unwrap());
        assert!(
            fs::read_to_string(file).is_ok_and(|source| source.contains(&function)),
            "{} is not in {}",
            row[1],
            row[3]
        );
    }
}
