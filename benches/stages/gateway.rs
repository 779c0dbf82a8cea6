//! Pairing and mapping, on the traffic of the seeded test.

#[path = "../../dissector/tests/services/gateway/traffic.rs"]
mod traffic;
#[path = "../../dissector/tests/services/gateway/wire.rs"]
#[expect(dead_code, reason = "the tests use more of it")]
mod wire;

use std::cell::LazyCell;

use callstate_dissector::service::Session;
use callstate_dissector::transport::Route;
use callstate_dissector::{Engine, Sink};
use criterion::{Criterion, Throughput};

struct Sessions(u64);

impl Sink for Sessions {
    fn session(&mut self, _: &Session) {
        self.0 += 1;
    }
}

/// Both sides together against each alone, which shows what interworking costs.
pub fn traffic(criterion: &mut Criterion) {
    const CALLS: u64 = 10_000;
    let traffic = LazyCell::new(|| traffic::traffic(CALLS, 246));
    let mut group = criterion.benchmark_group("gateway");
    group.sample_size(10).throughput(Throughput::Elements(CALLS));
    for (name, isup) in [("both-sides", None), ("isup-alone", Some(true)), ("h225-alone", Some(false))] {
        group.bench_function(name, |bencher| {
            let is_read =
                |sent: &&wire::Sent| isup.is_none_or(|isup| isup == matches!(sent.route, Route::Isup { .. }));
            let messages: Vec<_> = traffic.iter().map(|(_, sent)| sent).filter(is_read).collect();
            bencher.iter(|| {
                let (mut engine, mut sessions) = (Engine::default(), Sessions(0));
                wire::play(messages.iter().copied(), &mut engine, &mut sessions);
                engine.finish(&mut sessions);
                assert_eq!(sessions.0 > 0, isup.is_none());
            });
        });
    }
}
