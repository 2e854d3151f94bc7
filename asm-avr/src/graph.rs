//! Strongly connected components, by Tarjan's algorithm with a stack of its own.

use cranelift_entity::{EntityRef, SecondaryMap};

/// The components that the roots reach, each after those that it leads to.
pub fn components<Node: EntityRef>(
    roots: impl IntoIterator<Item = Node>,
    successors: &SecondaryMap<Node, Vec<Node>>,
) -> Vec<Vec<Node>> {
    const FINISHED: usize = usize::MAX;
    // A node's number is its place on `open`, counted from 1.
    let mut lowest = SecondaryMap::<Node, usize>::new();
    let (mut open, mut components) = (Vec::new(), Vec::new());
    for root in roots {
        let mut path: Vec<(Node, usize, usize)> = Vec::new();
        let mut next = Some(root);
        loop {
            if let Some(node) = next.take().filter(|&node| lowest[node] == 0) {
                open.push(node);
                lowest[node] = open.len();
                path.push((node, open.len(), 0));
            }
            let Some((node, number, visited)) = path.last_mut() else { break };
            match successors[*node].get(*visited) {
                Some(&successor) if lowest[successor] == 0 => next = Some(successor),
                Some(&successor) => {
                    lowest[*node] = lowest[*node].min(lowest[successor]);
                    *visited += 1;
                }
                None => {
                    if lowest[*node] == *number {
                        let component = open.split_off(*number - 1);
                        component.iter().for_each(|&member| lowest[member] = FINISHED);
                        components.push(component);
                    }
                    path.pop();
                }
            }
        }
    }
    components
}

pub fn is_cycle<Node: EntityRef>(component: &[Node], successors: &SecondaryMap<Node, Vec<Node>>) -> bool {
    component.len() > 1 || successors[component[0]].contains(&component[0])
}
