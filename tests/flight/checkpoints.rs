//! Every flight node shows its keeper all that its next steps depend on.

use std::collections::BTreeSet;

use polhode_executor::{Exchange, Graph, Halt, Replay, Share};
use polhode_interfaces::Time;
use polhode_launch::BuiltIn;
use polhode_node::Role;
use polhode_node::host::Event;

use crate::support::Stack;

/// A stack that is all in one share exchanges nothing.
struct Alone;

impl Exchange for Alone {
    fn receive(&mut self, _: usize, _: Time, _: &mut Vec<u8>) -> Result<(), Halt> {
        Ok(())
    }

    fn send(&mut self, _: usize, _: Time, _: &[u8]) -> Result<(), Halt> {
        Ok(())
    }

    fn event(&mut self, _: Event) -> Result<(), Halt> {
        Ok(())
    }
}

fn samples(graph: &Graph, now: Time) -> Vec<Vec<u8>> {
    let mut samples = vec![Vec::new(); graph.topics().len()];
    let topics = graph.topics().iter().zip(&mut samples);
    topics.filter(|(topic, _)| topic.stamp() == Some(now)).for_each(|(topic, it)| topic.encode(it));
    samples
}

/// Flies a stack, and replays a short stretch from each of several checkpoints. Gives its kinds.
fn replay_from_checkpoints(name: &str, stack: &Stack) -> Vec<String> {
    let ((mut graph, _), catalog) = (stack.build().unwrap(), polhode::catalog());
    let (run, groups) =
        (*graph.run(), graph.groups().into_iter().map(String::from).collect::<Vec<_>>());
    let mut share = Share::new(&graph, |_, _| Some(Time::ZERO), |_| false);
    share.start(&mut graph).unwrap();
    let ticks = (run.duration.nanos() / run.tick.nanos()).min(45_000);
    let (mut replay, mut matches) = (None, 0);
    for tick in 0..ticks {
        let (now, place) = (run.tick * tick, (tick + 17) % (ticks / 5).max(1));
        if place == 20 {
            let mut new = Replay::new(graph.document().clone(), &catalog, None, true).unwrap();
            for group in &groups {
                graph.checkpoint(group).inspect(|it| new.resume(now, group, it).unwrap());
            }
            replay = Some(new);
        }
        assert!(share.tick(&mut graph, now, &mut Alone).is_ok(), "{name} fails at {now}");
        if let Some(replay) = replay.as_mut().filter(|_| (20..220).contains(&place)) {
            if let Err(polhode_executor::Departure::Sample { node, .. }) =
                replay.tick(now, &samples(&graph, now))
            {
                panic!(
                    "in {name} at {now}, `{}` has state that it does not keep",
                    graph.nodes()[node].name
                );
            }
            matches += std::mem::take(&mut replay.matches);
        }
    }
    let flight = graph.nodes().iter().filter(|node| node.role == Role::Flight && !node.external);
    let kinds: Vec<_> = flight.map(|node| node.kind.clone()).collect();
    assert!(kinds.is_empty() || matches > 0, "{name}");
    kinds
}

#[test]
#[ignore = "flies every built-in stack"]
fn every_built_in_stack_replays_from_a_checkpoint() {
    let stacks = BuiltIn::ALL.iter().filter(|file| file.is_stack() && file.name != "bench-wheel");
    let kinds: BTreeSet<_> = stacks
        .flat_map(|file| replay_from_checkpoints(file.name, &Stack::load(file.name)))
        .collect();
    assert!(kinds.len() > 25, "{kinds:?}");
}

#[test]
fn a_controller_s_filters_replay_from_a_checkpoint() {
    for gains in [
        "kind = 'mrp-feedback', attitude_gain = [30, 20, 25], rate_gain = 90",
        "kind = 'euler-pd', proportional_gain = 8, derivative_gain = 90",
    ] {
        let filters = "[{ kind = 'notch', frequency = 0.5 }, { kind = 'roll-off', frequency = 1 }]";
        let controller = format!("nodes.controller = {{ {gains}, filters = {filters} }}");
        replay_from_checkpoints(gains, &Stack::load("wheel-failure").overlay(&controller));
    }
}
