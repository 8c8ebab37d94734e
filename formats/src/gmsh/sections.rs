//! The sections of a `.msh` file that make up the mesh.

use std::collections::HashMap;

use super::{Element, File, SHAPES, Shape};
use crate::cursor::Cursor;
use crate::source::MeshStream;
use crate::{Result, excerpt, fault};
use permeate_core::parallel::Hand;

struct Parser<'a> {
    cursor: Cursor<'a>,
    binary: bool,
    /// The bytes of a `size_t`.
    size: usize,
    file: File,
    /// The set of physical groups of each entity in version 4, or of each lone group in version 2.
    sets: HashMap<(i64, i64), usize>,
    hand: Hand,
    /// How many elements of each dimension there have been, and the shape, nodes and groups of the last.
    counts: [u32; 4],
    last: (i64, [i64; 8], usize),
}

pub fn parse(name: &str, stream: MeshStream, hand: Hand) -> Result<File> {
    let mut cursor = Cursor::streaming(name, stream, b"");
    if !cursor.eat_word(b"$MeshFormat") {
        return Err(fault(format!("{name} is not a Gmsh mesh"), "export one with gmsh -3 -format msh41"));
    }
    let version: f64 = cursor.number()?;
    let binary: bool = cursor.number::<u8>()? == 1;
    let size: usize = cursor.number()?;
    if !((2.0..3.0).contains(&version) || version == 4.1) || ![4, 8].contains(&size) {
        let help = "convert it with gmsh -save -format msh41";
        return Err(fault(format!("{name} is of version {version}, and 2.2 and 4.1 are read"), help));
    }
    if binary {
        cursor.until(b"\n");
        cursor.big_endian = cursor.raw_integer(4)? != 1;
    }
    cursor.until(b"$EndMeshFormat");
    let mut parser = Parser {
        cursor,
        binary,
        size,
        file: File { group_sets: vec![Vec::new()], ..File::default() },
        sets: HashMap::new(),
        hand,
        counts: [0; 4],
        last: Default::default(),
    };
    while parser.cursor.peek().is_some() {
        let section = parser.cursor.text()?;
        parser.cursor.until(b"\n");
        match (section.as_str(), version > 4.0) {
            ("$PhysicalNames", _) => parser.names()?,
            ("$Entities", true) => parser.entities()?,
            ("$Nodes", true) => parser.blocks(Parser::node_block)?,
            ("$Elements", true) => parser.blocks(Parser::element_block)?,
            ("$Nodes" | "$ParametricNodes", false) => parser.old_nodes(section != "$Nodes")?,
            ("$Elements", false) => parser.old_elements()?,
            ("$PartitionedEntities", _) => {
                let help = "save it whole; permeate shares it among ranks itself";
                return Err(fault(format!("{name} is partitioned"), help));
            }
            (other, _) if other.starts_with('$') => {
                parser.cursor.until(format!("$End{}", &other[1..]).as_bytes());
                continue;
            }
            (other, _) => {
                return Err(parser.cursor.error(&format!("`{}` stands where a section should start", excerpt(other))));
            }
        }
        if parser.cursor.text()? != format!("$End{}", &section[1..]) {
            return Err(parser.cursor.error(&format!("{section} has more in it than it says")));
        }
    }
    parser.cursor.finish().map(|()| parser.file)
}

impl Parser<'_> {
    fn integer(&mut self, size: usize) -> Result<i64> {
        if self.binary { self.cursor.raw_integer(size) } else { self.cursor.number() }
    }

    fn count(&mut self) -> Result<usize> {
        let count = self.integer(self.size)?;
        self.cursor.plausible(count)
    }

    /// Version 2 gives its counts as text, even in a binary file.
    fn written_count(&mut self) -> Result<usize> {
        let count = self.cursor.number()?;
        self.cursor.until(b"\n");
        self.cursor.plausible(count)
    }

    fn float(&mut self) -> Result<f64> {
        if self.binary { self.cursor.raw_float(8) } else { self.cursor.number() }
    }

    fn tags(&mut self) -> Result<Vec<i64>> {
        (0..self.count()?).map(|_| self.integer(4)).collect()
    }

    fn names(&mut self) -> Result<()> {
        for _ in 0..self.written_count()? {
            self.file.group_names.insert((self.cursor.number()?, self.cursor.number()?), self.cursor.text()?);
        }
        Ok(())
    }

    fn entities(&mut self) -> Result<()> {
        let counts = [self.count()?, self.count()?, self.count()?, self.count()?];
        for dimension in
            counts.into_iter().zip(0..).flat_map(|(count, dimension)| std::iter::repeat_n(dimension, count))
        {
            let tag = self.integer(4)?;
            (0..if dimension == 0 { 3 } else { 6 }).try_for_each(|_| self.float().map(drop))?;
            let groups = self.tags()?;
            if groups.len() > 100 {
                return Err(self.cursor.error("an entity is in more than 100 physical groups"));
            }
            self.sets.insert((dimension, tag), self.file.group_sets.len());
            self.file.group_sets.push(groups.into_iter().map(i64::saturating_abs).collect());
            (dimension > 0).then(|| self.tags()).transpose()?;
        }
        Ok(())
    }

    /// `block` gets the entity's dimension and tag, one more number, and the block's length.
    fn blocks(&mut self, block: fn(&mut Self, [i64; 3], usize) -> Result<()>) -> Result<()> {
        let blocks = self.count()?;
        (0..3).try_for_each(|_| self.integer(self.size).map(drop))?;
        (0..blocks).try_for_each(|_| {
            let head = [self.integer(4)?, self.integer(4)?, self.integer(4)?];
            let count = self.count()?;
            block(self, head, count)
        })
    }

    fn node_tag(&mut self, tag: i64, point: usize) -> Result<()> {
        // An extrusion doubles them.
        let point = u32::try_from(point)
            .ok()
            .filter(|&point| point < 1 << 30)
            .ok_or_else(|| self.cursor.error("there are too many nodes"))?;
        self.file.point_of_tag.extend(self.hand.gets(tag as u32 as usize).then_some((tag, point)));
        Ok(())
    }

    fn point(&mut self) -> Result<()> {
        let point = [self.float()?, self.float()?, self.float()?];
        self.file.points.extend(self.hand.gets(self.file.all_points).then_some(point));
        self.file.all_points += 1;
        Ok(())
    }

    fn node_block(&mut self, [dimension, _, parametric]: [i64; 3], count: usize) -> Result<()> {
        (0..count)
            .try_for_each(|k| self.integer(self.size).and_then(|tag| self.node_tag(tag, self.file.all_points + k)))?;
        let parameters = if parametric == 0 { 0 } else { dimension };
        (0..count)
            .try_for_each(|_| self.point().and_then(|()| (0..parameters).try_for_each(|_| self.float().map(drop))))
    }

    fn old_nodes(&mut self, is_parametric: bool) -> Result<()> {
        for _ in 0..self.written_count()? {
            self.integer(4).and_then(|tag| self.node_tag(tag, self.file.all_points))?;
            self.point()?;
            if is_parametric {
                // A node on a curve has one parameter, and one on a surface two.
                let [dimension, _] = [self.integer(4)?, self.integer(4)?];
                (0..dimension % 3).try_for_each(|_| self.float().map(drop))?;
            }
        }
        Ok(())
    }

    fn shape(&self, code: i64) -> Result<&'static Shape> {
        let message = || format!("{} has elements of type {code}, and only first order is supported", self.cursor.name);
        SHAPES.iter().find(|shape| shape.code == code).ok_or_else(|| fault(message(), "mesh it with -order 1"))
    }

    fn element(&mut self, tag: i64, shape: &'static Shape, groups: usize, size: usize) -> Result<()> {
        let mut nodes = [0; 8];
        for slot in &mut nodes[..shape.nodes] {
            *slot = self.integer(size)?;
        }
        let (dimension, before) =
            (shape.dimension as usize, std::mem::replace(&mut self.last, (shape.code, nodes, groups)));
        if (before.0, before.2) != (shape.code, groups) {
            self.file.used_sets[dimension].insert(groups as u32);
        }
        // Version 2 repeats an element for each group that it is in.
        if (before.0, before.1) != (shape.code, nodes) {
            self.counts[dimension] = self.counts[dimension]
                .checked_add(1)
                .ok_or_else(|| self.cursor.error("there are too many elements"))?;
        }
        let mixed = nodes.iter().fold(0, |sum: i64, &node| sum.wrapping_add(node)).wrapping_mul(0x2545_f491_4f6c_dd1d)
            as u64
            >> 40;
        if dimension > 0 && self.hand.gets(mixed as usize) {
            let number = self.counts[dimension] - 1;
            self.file.elements.push(Element { tag, shape, number, groups: groups as u32, nodes: [0; 8] });
            self.file.node_tags.extend(&nodes[..shape.nodes]);
        }
        Ok(())
    }

    fn element_block(&mut self, [dimension, entity, code]: [i64; 3], count: usize) -> Result<()> {
        let shape = self.shape(code)?;
        let groups = self.sets.get(&(dimension, entity)).copied().unwrap_or(0);
        (0..count).try_for_each(|_| self.integer(self.size).and_then(|tag| self.element(tag, shape, groups, self.size)))
    }

    fn old_elements(&mut self) -> Result<()> {
        // A binary file gives the type and the number of tags once for a run of elements.
        let [mut code, mut left, mut tags] = [0; 3];
        for _ in 0..self.written_count()? {
            if self.binary && left <= 0 {
                [code, left, tags] = [self.integer(4)?, self.integer(4)?, self.integer(4)?];
            }
            let tag = self.integer(4)?;
            if !self.binary {
                [code, tags] = [self.integer(4)?, self.integer(4)?];
            }
            left -= 1;
            let mut first = None;
            (0..tags).try_for_each(|_| self.integer(4).map(|tag| _ = first.get_or_insert(tag)))?;
            let group = first.filter(|&group| group != 0);
            let groups = group.map_or(0, |group| {
                *self.sets.entry((0, group)).or_insert_with(|| {
                    self.file.group_sets.push(vec![group]);
                    self.file.group_sets.len() - 1
                })
            });
            self.element(tag, self.shape(code)?, groups, 4)?;
        }
        Ok(())
    }
}
