//! `[mesh]` and `[parallel]`.

use alloc::{boxed::Box, format, sync::Arc, vec::Vec};

use super::key::{Form, Key, Keys, Variant};
use super::range::Range;
use super::reader::{Item, Result, Section};
use super::{Case, network};
use crate::mesh::{Grading, MeshShape, MeshSpec, Outline};
use crate::units::{LENGTH, NUMBER};
use crate::{DealtMesh, MeshFormat, Parallelism};

pub(super) const MESH: Form = Form::Variants("type", &TYPES);

const MOST_CELLS: i64 = 100_000_000;
const COUNTS: Form = Form::Triple(&Form::Integer(1, MOST_CELLS));
const SIZES: Range = Range::Between(1e-9, 1e8);
const PATH: Key = Key::new("path", Form::Text, "From the case file's folder.").required();
const SCALE: Key = Key::quantity("scale", LENGTH, SIZES, "The file's unit of length, or its name.").or(1.0);

const ALLOWANCES: &[Key] = &[
    Key::new("allow_baffles", Form::Flag, "Whether faces that touch without being shared are meant as walls.")
        .or_flag(false)
        .setting(),
    Key::new("allow_distortion", Form::Flag, "Whether to run on tetrahedra that anisotropic rock makes inaccurate.")
        .or_flag(false)
        .setting(),
];

const REFINE_ENDS: Key = Key::new(
    "refine_ends",
    Form::Integer(0, 20),
    "So many cells at each end are each half as wide as the next: along z in a cylinder, and in a box along the axis with the most.",
)
.or(0.0);

const SUBDIVIDE: Key = Key::new(
    "subdivide",
    Form::Triple(&Form::Integer(1, 1024)),
    "Cuts each cell into so many along x, y and z. A field still gives one value for each uncut cell.",
);

/// It is given `parallel.split`.
type ReadShape = fn(&Section, Option<[u32; 3]>) -> Result<MeshShape>;

const TYPES: &[Variant<ReadShape>] = &[
    Variant {
        name: "box",
        about: "Voxels, with one corner at the origin.",
        keys: &[&[
            Key::point("size", "Along x, y and z.").within(SIZES),
            Key::new("cells", COUNTS, "Along x, y and z."),
            REFINE_ENDS,
            SUBDIVIDE,
            Key::new(
                "widths",
                Form::Triple(&Form::List(&Form::Quantity)),
                "In place of those: each cell's width along x, y and z.",
            )
            .of(LENGTH, SIZES),
        ]],
        read: |mesh, _| read_box(mesh),
    },
    Variant {
        name: "cylinder",
        about: "Along z, cut from a box of voxels.",
        keys: &[&[
            Key::quantity("diameter", LENGTH, SIZES, "Across x and y.").required(),
            Key::quantity("length", LENGTH, SIZES, "Along z.").required(),
            Key::new("cells", COUNTS, "Of the box around it, along x, y and z.").required(),
            REFINE_ENDS,
            SUBDIVIDE,
            Key::new(
                "cross_section",
                Form::Choice(&["circle", "voxels"]),
                "What the pore volume and the conductance are those of.",
            )
            .or_choice("circle"),
        ]],
        read: |mesh, _| {
            let diameter = length(&mesh.require("diameter")?)?;
            let size = [diameter, diameter, length(&mesh.require("length")?)?];
            let cells = cells(mesh)?;
            let outline = if mesh.choice("cross_section")? == "circle" { Outline::Circle } else { Outline::Staircase };
            Ok(MeshShape::Voxels { outline, size, cells, grading: refined_ends(mesh, cells, 2)? })
        },
    },
    Variant {
        name: "radial",
        about: "Rings around a well on the z axis. A point's x is its radius, and its y is 0.",
        keys: &[&[
            Key::quantity("inner_radius", LENGTH, SIZES, "Of the well.").required(),
            Key::quantity("outer_radius", LENGTH, SIZES, "The rings' widths grow geometrically up to it.").required(),
            Key::quantity("height", LENGTH, SIZES, "Along z.").required(),
            Key::new("cells", COUNTS, "The rings, then 1, then the layers.").required(),
            SUBDIVIDE,
        ]],
        read: |mesh, _| read_rings(mesh),
    },
    Variant {
        name: "openfoam",
        about: "A polyMesh folder.",
        keys: &[&[PATH, SCALE], ALLOWANCES],
        read: |mesh, split| import(mesh, split, MeshFormat::OpenFoam),
    },
    Variant {
        name: "gmsh",
        about: "A .msh file.",
        keys: &[&[PATH, SCALE, Key::quantity("thickness", LENGTH, SIZES, "Of a plane mesh.").or(1.0)], ALLOWANCES],
        read: |mesh, split| {
            import(mesh, split, MeshFormat::Gmsh { thickness: mesh.quantity("thickness")? / scale(mesh)? })
        },
    },
    Variant {
        name: "cells",
        about: "Cells, and the transmissibilities between them.",
        keys: network::KEYS,
        read: |mesh, _| network::read(mesh),
    },
];

pub(super) const PARALLEL_KEYS: Keys =
    &[&[Key::new("split", COUNTS, "Pieces along x, y and z, whose product is the number of ranks.")]];

pub(super) fn read_mesh(root: &Section) -> Result<MeshSpec> {
    let item = root.require("mesh")?;
    let (read, mesh) = item.variant("type", TYPES)?;
    let split = root.table("parallel", PARALLEL_KEYS)?.optional("split", |item| Ok((counts(item)?, item.place())));
    let allows = |name: &str| item.open_section()?.optional(name, Item::flag).map(Option::unwrap_or_default);
    let mut spec = MeshSpec {
        parts: [1; 3],
        allows_baffles: allows("allow_baffles")?,
        allows_distortion: allows("allow_distortion")?,
        shape: read(&mesh, split.as_ref().ok().and_then(|split| Some(split.as_ref()?.0)))?,
        place: item.open_section()?.one_of(&["cells", "widths", "path", "centres"])?.1.place(),
        split: split?,
    };
    item.open_section()?.optional("subdivide", |_| subdivide(&mut spec, &mesh.require("subdivide")?))?;
    Ok(spec)
}

fn subdivide(spec: &mut MeshSpec, item: &Item) -> Result<()> {
    spec.parts = counts(item)?;
    if spec.is_cylinder() && spec.parts[..2] != [1, 1] {
        return Err(item.error("can cut a cylinder's cells only along z").with_help("give [1, 1, N], or more `cells`"));
    }
    if spec.is_radial() && spec.parts[1] != 1 {
        return Err(item.error("cannot cut a ring along y").with_help("give 1 as its second number"));
    }
    let MeshShape::Voxels { cells, grading, .. } = &mut spec.shape else { return Ok(()) };
    for (count, parts) in cells.iter_mut().zip(spec.parts) {
        *count = (count.checked_mul(parts).filter(|&count| i64::from(count) <= MOST_CELLS))
            .ok_or_else(|| item.error(format!("makes more than {MOST_CELLS} cells along an axis")))?;
    }
    *grading = Grading::Subdivided(Box::new(grading.clone()), spec.parts);
    Ok(())
}

fn read_box(mesh: &Section) -> Result<MeshShape> {
    let Some(item) = mesh.get("widths") else {
        let (size, cells) = (mesh.require("size")?.triple(length)?, cells(mesh)?);
        let axis = (1..3).fold(0, |most, axis| if cells[axis] > cells[most] { axis } else { most });
        return Ok(MeshShape::Voxels { outline: Outline::Box, size, cells, grading: refined_ends(mesh, cells, axis)? });
    };
    for other in ["size", "cells", "refine_ends"] {
        mesh.one_of(&["widths", other])?;
    }
    let widths: [Vec<f64>; 3] = item.triple(|axis| match axis.list()? {
        widths if widths.is_empty() => Err(axis.error("must list at least one width")),
        widths => widths.iter().map(length).collect(),
    })?;
    let (size, cells) =
        (widths.each_ref().map(|axis| axis.iter().sum()), widths.each_ref().map(|axis| axis.len() as u32));
    Ok(MeshShape::Voxels { outline: Outline::Box, size, cells, grading: Grading::Widths(widths) })
}

fn read_rings(mesh: &Section) -> Result<MeshShape> {
    let (inner, outer) = (length(&mesh.require("inner_radius")?)?, length(&mesh.require("outer_radius")?)?);
    let cells = cells(mesh)?;
    if outer < (1.0 + 1e-6) * inner {
        return Err(mesh
            .require("outer_radius")?
            .error("must be more than `inner_radius`")
            .with_help("check their units"));
    }
    if cells[1] != 1 {
        let error = mesh.require("cells")?.error("must have 1 as its second number, since each cell is a whole ring");
        return Err(error.with_help("give [rings, 1, layers]"));
    }
    let size = [outer - inner, 2.0 * inner, length(&mesh.require("height")?)?];
    Ok(MeshShape::Voxels { outline: Outline::Rings(inner), size, cells, grading: Grading::Geometric(outer / inner) })
}

/// Refuses what is not the same all around a radial mesh's axis.
pub(super) fn check_symmetry(root: &Section, case: &Case) -> Result<()> {
    let regional = case.regions.iter().filter_map(|region| region.permeability.as_ref());
    let tensor = regional.chain([&case.rock.permeability]).find(|fields| fields.len() > 3);
    let error = match tensor {
        _ if !case.mesh.is_radial() => return Ok(()),
        Some(fields) => {
            fields[0].place.error("a radial mesh takes no tensor").with_help("give [radial, radial, vertical]")
        }
        None if case.centrifuge.is_some() => {
            root.require("centrifuge")?.error("cannot spin a radial mesh").with_help("use a box or a cylinder")
        }
        None if case.gravity[..2] != [0.0; 2] => {
            root.require("gravity")?.error("must be along z, the axis of a radial mesh").with_help("give [0, 0, -9.81]")
        }
        None => return Ok(()),
    };
    Err(error)
}

fn refined_ends(mesh: &Section, cells: [u32; 3], axis: usize) -> Result<Grading> {
    match mesh.integer("refine_ends")? as u32 {
        0 => Ok(Grading::Even),
        halvings if 2 * halvings < cells[axis] => Ok(Grading::Ends { axis, halvings }),
        _ => Err(mesh
            .require("refine_ends")?
            .error(format!("leaves no cell between the ends, of the {} along {}", cells[axis], ["x", "y", "z"][axis]))
            .with_help("lower it, or give more cells")),
    }
}

/// A length of zero has a plainer complaint than its range gives.
fn length(item: &Item) -> Result<f64> {
    item.of(LENGTH, Range::Positive).quantity().and(item.quantity())
}

fn counts(item: &Item) -> Result<[u32; 3]> {
    item.triple(|count| Ok(count.integer()? as u32))
}

fn cells(mesh: &Section) -> Result<[u32; 3]> {
    counts(&mesh.require("cells")?)
}

fn scale(mesh: &Section) -> Result<f64> {
    let Some(item) = mesh.get("scale") else { return mesh.quantity("scale") };
    item.unit().or(item.of(NUMBER, Range::Positive).quantity()).or_else(|_| length(&item))
}

fn import(mesh: &Section, split: Option<[u32; 3]>, format: MeshFormat) -> Result<MeshShape> {
    let path = mesh.require("path")?;
    let scale = scale(mesh)?;
    path.read_file(|files| {
        let text = path.text()?;
        let whole = || {
            files.mesh(text, format).map(|polyhedra| DealtMesh {
                polyhedra,
                order: Vec::new(),
                parallel: Parallelism::default(),
            })
        };
        let mut dealt =
            files.dealt_mesh(text, format).unwrap_or_else(whole).map_err(|error| error.at(&path.place()))?;
        dealt.polyhedra.points.as_flattened_mut().iter_mut().for_each(|coordinate| *coordinate *= scale);
        let checked =
            dealt.polyhedra.check_piece(&dealt.parallel, &|face| dealt.order.get(face).copied().unwrap_or(face as u64));
        let refusal = |fault| path.error(format!("names a mesh in which {fault}")).with_help("export it again");
        let cells = dealt.parallel.agree(checked.map_err(refusal))?;
        Ok(MeshShape::Imported(Arc::new(dealt.into_piece(cells, split))))
    })
}
