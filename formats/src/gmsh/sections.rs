//! The sections of a `.msh` file that make up the mesh.

use std::collections::HashMap;

use super::{Element, File, SHAPES, Shape};
use crate::cursor::Cursor;
use crate::{Result, excerpt, fault};

struct Parser<'a> {
    cursor: Cursor<'a>,
    binary: bool,
    /// The bytes of a `size_t`.
    size: usize,
    file: File,
    /// The set of physical groups of each entity in version 4, or of each lone group in version 2.
    sets: HashMap<(i64, i64), usize>,
}

pub fn parse(name: &str, bytes: &[u8]) -> Result<File> {
    let mut cursor = Cursor::new(name, bytes, b"");
    if !cursor.word().is_ok_and(|word| word == b"$MeshFormat") {
        return Err(fault(format!("{name} is not a Gmsh mesh"), "export one with gmsh -3 -format msh41"));
    }
    let version: f64 = cursor.number()?;
    let binary: bool = cursor.number::<u8>()? == 1;
    let size: usize = cursor.number()?;
    if !((2.0..3.0).contains(&version) || version == 4.1) || ![4, 8].contains(&size) {
        return Err(fault(
            format!("{name} is of version {version}, and 2.2 and 4.1 are read"),
            "convert it with gmsh -save -format msh41",
        ));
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
    };
    while parser.cursor.peek().is_some() {
        let section = parser.cursor.text()?;
        parser.cursor.until(b"\n");
        match (section.as_str(), version > 4.0) {
            ("$PhysicalNames", _) => parser.names()?,
            ("$Entities", true) => parser.entities()?,
            ("$Nodes", true) => parser.blocks(Parser::node_block)?,
            ("$Elements", true) => parser.blocks(Parser::element_block)?,
            ("$Nodes", false) => parser.old_nodes()?,
            ("$Elements", false) => parser.old_elements()?,
            ("$PartitionedEntities", _) => {
                return Err(fault(
                    format!("{name} is partitioned"),
                    "save it whole; permeate shares it among ranks itself",
                ));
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
    Ok(parser.file)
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

    fn node(&mut self, tag: i64) -> Result<()> {
        let point = [self.float()?, self.float()?, self.float()?];
        self.file.point_of_tag.insert(tag, self.file.points.len() as u32);
        self.file.points.push(point);
        Ok(())
    }

    fn node_block(&mut self, [dimension, _, parametric]: [i64; 3], count: usize) -> Result<()> {
        let tags = (0..count).map(|_| self.integer(self.size)).collect::<Result<Vec<_>>>()?;
        let parameters = if parametric == 0 { 0 } else { dimension };
        tags.into_iter()
            .try_for_each(|tag| self.node(tag).and_then(|()| (0..parameters).try_for_each(|_| self.float().map(drop))))
    }

    fn old_nodes(&mut self) -> Result<()> {
        (0..self.written_count()?).try_for_each(|_| self.integer(4).and_then(|tag| self.node(tag)))
    }

    fn shape(&self, code: i64) -> Result<&'static Shape> {
        let unknown = || {
            fault(
                format!(
                    "{} has elements of type {code}, and only those of first order are supported",
                    self.cursor.name
                ),
                "mesh it with -order 1",
            )
        };
        SHAPES.iter().find(|shape| shape.code == code).ok_or_else(unknown)
    }

    fn element(&mut self, tag: i64, shape: &'static Shape, groups: usize, size: usize) -> Result<()> {
        let mut nodes = [0; 8];
        for slot in &mut nodes[..shape.nodes] {
            let node = self.integer(size)?;
            *slot = *self
                .file
                .point_of_tag
                .get(&node)
                .ok_or_else(|| self.cursor.error(&format!("element {tag} has the unknown node {node}")))?;
        }
        self.file.elements.push(Element { tag, shape, nodes, groups });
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
            let group = (0..tags)
                .map(|_| self.integer(4))
                .collect::<Result<Vec<_>>>()?
                .first()
                .copied()
                .filter(|&group| group != 0);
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
