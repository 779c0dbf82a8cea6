//! The cost of each decoder and of the whole path. Compare figures within one run only.
//!
//!     cargo bench --bench stages [-- GROUP]

mod decoders;
mod engine;
mod gateway;

criterion::criterion_group!(stages, decoders::all, engine::captures, gateway::traffic);
criterion::criterion_main!(stages);
