//! The source's own structure: modules import one another in one direction only.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use syn::{Item, UseTree, visit::Visit};

type Route = Vec<String>;

/// Every path that a file names, outside its tests.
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

    fn visit_visibility(&mut self, _: &syn::Visibility) {}

    fn visit_item_mod(&mut self, _: &syn::ItemMod) {}
}

fn sources(path: &Path, module: Route, found: &mut BTreeMap<Route, PathBuf>) {
    for entry in fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()) {
        let name = entry.file_stem().unwrap().to_string_lossy().into_owned();
        let child = [module.clone(), vec![name.clone()]].concat();
        match name.as_str() {
            _ if entry.is_dir() => sources(&entry, child, found),
            _ if entry.extension().is_none_or(|extension| extension != "rs") => {}
            "tests" | "main" => {}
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
    for name in ["core", "formats", "native", "report", "wasm", "xtask"] {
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

#[test]
fn only_the_forcing_modules_know_the_kinds_of_boundary() {
    let knows = |path: &PathBuf| {
        ["Condition::", " Control::", "(Control::"].iter().any(|kind| fs::read_to_string(path).unwrap().contains(kind))
    };
    let knowing: Vec<Route> =
        modules("core").into_iter().filter(|(_, path)| knows(path)).map(|(module, _)| module).collect();
    assert!(!knowing.is_empty() && knowing.iter().all(|module| module.contains(&"forcing".into())), "{knowing:?}");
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
