//! Shares an imported mesh among ranks with METIS, which follows its faces where planes would not.

/// Gives nothing where METIS cannot help, and the core then cuts by planes.
pub fn by_graph(cells: usize, joins: &[[u32; 2]], ranks: usize) -> Vec<u32> {
    let mut edges: Vec<[metis::Idx; 2]> =
        joins.iter().flat_map(|&[a, b]| [[a, b], [b, a]]).map(|ends| ends.map(|cell| cell as metis::Idx)).collect();
    edges.sort_unstable();
    edges.dedup();
    let starts: Vec<metis::Idx> =
        (0..=cells as metis::Idx).map(|cell| edges.partition_point(|edge| edge[0] < cell) as metis::Idx).collect();
    let neighbours: Vec<metis::Idx> = edges.iter().map(|edge| edge[1]).collect();
    let mut homes = vec![0; cells];
    // With few cells a rank, it prints complaints and leaves ranks empty.
    let graph = metis::Graph::new(1, ranks as metis::Idx, &starts, &neighbours).ok().filter(|_| cells >= 20 * ranks);
    match graph.map(|graph| graph.set_option(metis::option::Seed(1)).part_recursive(&mut homes)) {
        Some(Ok(_)) => homes.into_iter().map(|home| home as u32).collect(),
        _ => Vec::new(),
    }
}
