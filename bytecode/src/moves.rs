//! Turns copies that must seem to happen at once into a sequence.

/// Orders `(to, from)` pairs so that no place is overwritten before it is read. A cycle is broken
/// by way of the place that `spare` gives for one of its members. Each `to` must be distinct.
pub fn sequence<Place: Copy + PartialEq>(
    mut moves: Vec<(Place, Place)>,
    mut spare: impl FnMut(Place) -> Place,
) -> Vec<(Place, Place)> {
    let mut ordered = Vec::new();
    moves.retain(|(to, from)| to != from);
    while !moves.is_empty() {
        let before = moves.len();
        let mut index = 0;
        while let Some(&(to, _)) = moves.get(index) {
            if moves.iter().any(|&(_, from)| from == to) { index += 1 } else { ordered.push(moves.swap_remove(index)) }
        }
        if moves.len() == before {
            let blocked = moves[0].0;
            let saved = spare(blocked);
            ordered.push((saved, blocked));
            moves.iter_mut().filter(|(_, from)| *from == blocked).for_each(|(_, from)| *from = saved);
        }
    }
    ordered
}

#[cfg(test)]
mod tests {
    #[test]
    fn cycles_and_fans_keep_every_value() {
        let mut places = [10, 11, 12, 13, 14, 15, 0];
        for (to, from) in super::sequence(vec![(0, 1), (1, 2), (2, 0), (3, 0), (4, 5), (5, 4)], |_| 6) {
            places[to] = places[from];
        }
        assert_eq!(places[..6], [11, 12, 10, 10, 15, 14]);
    }
}
