//! Simulates telephone traffic from the text of the standards, and holds the tracker against the truth.
//!
//! The models share no code with the tracker. Where the two disagree, the standard decides. See docs/simulator.md.

mod breach;
mod campaign;
mod check;
mod dss1;
mod encode;
mod family;
mod gateway;
mod h323;
mod plan;
mod tap;
mod transcript;
mod truth;
mod wire;
mod world;

use std::fs;
use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use campaign::{Case, Options, Survey, in_parallel, selects};
use check::{MISSED, check};
use plan::Plan;
use transcript::Transcript;

/// Checks 1 and 2: no error, and the true sessions where the tap loses nothing.
#[test]
fn conformant_runs() {
    let (options, survey) = (Options::read(), Survey::default());
    let (runs, failures) = (AtomicU64::new(0), AtomicU64::new(0));
    in_parallel(options.seeds.clone().unwrap_or(0..4000), |seed| {
        let chosen = family::ALL.iter().find(|family| Some(family.name) == options.family.as_deref());
        let family = *chosen.unwrap_or(&family::ALL[seed as usize % family::ALL.len()]);
        let mut case = Case { family, seed, plan: Plan::conformant(seed) };
        if selects(&options.family, family.name) && selects(&options.tap, case.plan.tap.name()) {
            let found = check(&case.record());
            failures.fetch_add(u64::from(!found.is_empty()), Ordering::Relaxed);
            survey.add(&case, found);
            runs.fetch_add(1, Ordering::Relaxed);
        }
    });
    let (runs, failures, report) = (runs.into_inner(), failures.into_inner(), survey.report(&options));
    assert!(runs > 0 || options.family.is_none(), "no seed has this family and this tap");
    assert!(
        report.is_empty(),
        "the tracker disagrees with the simulator in {failures} of {runs} runs:\n\n{report}"
    );
}

/// Check 3: the guilty party is blamed under the right rule, and nobody else is blamed.
#[test]
fn breaches() {
    const RUNS: usize = 20;
    let (options, survey, misses) = (Options::read(), Survey::default(), Survey::default());
    let chosen = |breach: &&&breach::Breach| {
        selects(&options.family, breach.family.name) && selects(&options.rule, breach.rule)
    };
    let rows: Vec<_> = breach::ALL.iter().filter(chosen).collect();
    let shares = Mutex::new(vec![(0, 0); rows.len()]);
    in_parallel(0..rows.len() as u64, |row| {
        let breach = *rows[row as usize];
        let (seeds, wanted) = options.seeds.clone().map_or((0..4000, RUNS), |seeds| (seeds, usize::MAX));
        let cases =
            seeds.map(|seed| Case { family: breach.family, seed, plan: Plan::with_breach(seed, breach) });
        let recorded = cases.map(|mut case| (case.record(), case));
        for (transcript, case) in
            recorded.filter(|(transcript, _)| transcript.truth.guilty.is_some()).take(wanted)
        {
            let (missed, others): (Vec<_>, _) =
                check(&transcript).into_iter().partition(|found| found.kind.starts_with(MISSED));
            let (caught, runs) = &mut shares.lock().unwrap()[row as usize];
            (*caught, *runs) = (*caught + usize::from(missed.is_empty()), *runs + 1);
            misses.add(&case, missed);
            survey.add(&case, others);
        }
    });

    let mut below = Vec::new();
    for (breach, (caught, runs)) in rows.iter().zip(shares.into_inner().unwrap()) {
        let breach::Breach { rule, clause, party, what, floor, .. } = breach;
        println!("{caught:>4} of {runs:<4} floor {floor:>3}%  {rule:<40} {clause:<12} the {party} {what}");
        // The floors hold for the default seeds.
        if options.seeds.is_none() && (runs < RUNS || caught * 100 < floor * runs) {
            below.push(rule);
        }
    }
    if options.rule.is_some() || !below.is_empty() {
        println!("\n{}", misses.report(&options));
    }
    let report = survey.report(&options);
    assert!(below.is_empty() && report.is_empty(), "below their floors: {below:?}\n\n{report}");
}

/// Failures that were once found, kept as frames so that no change to the models can lose them.
#[test]
fn stored_transcripts() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/simulator/transcripts");
    let mut paths: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    assert!(!paths.is_empty());
    let mut report = String::new();
    for path in &paths {
        let transcript = fs::read_to_string(path).ok().and_then(|text| Transcript::parse(text.leak()));
        for found in check(&transcript.unwrap_or_else(|| panic!("{} is not a transcript", path.display()))) {
            report += &format!(
                "{}\n  expected: {}\n  actual:   {}\n",
                path.display(),
                found.expected,
                found.actual
            );
        }
    }
    assert!(report.is_empty(), "\n{report}");
}

#[test]
fn a_transcript_is_judged_the_same_after_it_is_stored() {
    let results =
        |transcript: &Transcript| check(transcript).into_iter().map(|found| (found.expected, found.actual));
    for (seed, &family) in (0..70).zip(family::ALL.iter().cycle()) {
        let mut transcript = Case { family, seed, plan: Plan::conformant(seed) }.record();
        // A false truth makes sure that there is something to compare, and that the checks can fail.
        transcript.truth.guilty = Some(("no-such-rule", "network".into()));
        transcript
            .truth
            .sessions
            .iter_mut()
            .for_each(|session| session.outcomes = vec!["no-such-outcome".into()]);
        let stored = Transcript::parse(transcript.text().leak()).unwrap();
        assert!(
            results(&transcript).count()
                > transcript.truth.sessions.iter().filter(|session| !session.optional).count()
        );
        assert!(results(&transcript).eq(results(&stored)), "{}, seed {seed}", family.name);
    }
}

/// Shrinking rests on this.
#[test]
fn a_plan_plays_the_same_way_twice() {
    for (seed, &family) in (0..140).zip(family::ALL.iter().cycle()) {
        let mut case = Case { family, seed, plan: Plan::conformant(seed) };
        let times =
            |transcript: Transcript| transcript.frames.into_iter().map(|frame| (frame.time, frame.data));
        assert!(times(case.record()).eq(times(case.record())), "{}, seed {seed}", family.name);
    }
}
