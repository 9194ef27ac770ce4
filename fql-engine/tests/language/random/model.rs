//! Random writes, rollbacks, checkpoints and reopenings, beside a model in memory.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use fql_core::fault::Code;
use fql_engine::{Database, Strategy};

use super::{for_seeds, joined, one_of};
use crate::run;

const SCHEMA: &str = "
    relation teams(id: int);
    relation people(id: int) -> {team: teams, code: int, score: int where it >= 0};
    index by_code = people |> key_by(.code);
    index by_team = people |> filter(.score > 0) |> group(.team);
    teams := 0..4 |> select(id: it)";
const STEPS: usize = 40;

#[derive(Clone, Default)]
struct Model {
    teams: BTreeSet<i64>,
    /// Each one's team, code and score.
    people: BTreeMap<i64, [i64; 3]>,
    highest: i64,
}

impl Model {
    /// Makes a random change, and gives the statement that does the same.
    fn change(&mut self, rng: &mut Rng) -> (String, Result<(), Code>) {
        let known = rng.choice(self.people.keys()).copied();
        let id = known.filter(|_| rng.u8(..4) > 0).unwrap_or(rng.i64(1..30));
        let [team, code, score] = [rng.i64(0..5), rng.i64(0..60), rng.i64(-1..9)];
        let tuple = format!("{{team: {team}, code: {code}, score: {score}}}");
        let every = rng.i64(2..40);
        let is_there = if self.people.contains_key(&id) {
            Ok(())
        } else {
            Err(Code::Undefined)
        };

        let mut outcome = Ok(());
        let text = match rng.u8(..12) {
            0 | 1 => {
                self.people.insert(id, [team, code, score]);
                format!("people({id}) := {tuple}")
            }
            2 => {
                self.people.insert(self.highest + 1, [team, code, score]);
                format!("add(people, {tuple})")
            }
            3 | 4 => {
                self.people.entry(id).and_modify(|person| person[2] -= score);
                outcome = is_there;
                format!("people({id}).score -= {score}")
            }
            5 => {
                self.people.remove(&id);
                outcome = is_there;
                format!("delete(people({id}))")
            }
            6 => {
                let start = self.highest + 1;
                let count = one_of(rng, &[5, 5, 5, 300, 300, 9000]);
                self.people
                    .extend((start..start + count).map(|id| (id, [id % 3, -id, id % 7])));
                format!(
                    "add(people, {start}..{} |> select(team: it % 3, code: -it, score: it % 7))",
                    start + count
                )
            }
            7 => {
                let chosen = self.people.iter_mut().filter(|(id, _)| *id % every == 0);
                chosen.for_each(|(_, person)| *person = [team, person[1], person[2] + 1]);
                format!(
                    "update(people |> filter(.id % {every} == 0), team: {team}, score: .score + 1)"
                )
            }
            8 => {
                self.people.retain(|_, person| person[0] != team);
                format!("delete(people |> filter(.team == {team}))")
            }
            9 => {
                self.people.retain(|id, _| id % every < 3);
                format!("people := people |> filter(.id % {every} < 3)")
            }
            10 if self.teams.remove(&team) => format!("delete(teams |> filter(.id == {team}))"),
            10 => {
                self.teams.insert(team);
                format!("add(teams, {{id: {team}}})")
            }
            _ => format!(
                "var draft = db; draft.people := []; assert(count(draft.people) == 0, '{id}')"
            ),
        };

        self.highest = self
            .people
            .keys()
            .next_back()
            .map_or(self.highest, |id| self.highest.max(*id));
        (text, outcome.and(if self.is_valid() { Ok(()) } else { Err(Code::Constraint) }))
    }

    fn is_valid(&self) -> bool {
        let codes = BTreeSet::from_iter(self.people.values().map(|person| person[1]));
        codes.len() == self.people.len()
            && self
                .people
                .values()
                .all(|[team, _, score]| self.teams.contains(team) && *score >= 0)
    }

    /// A transaction or a lone statement, with how it should end.
    fn transaction(&mut self, rng: &mut Rng) -> (String, Result<(), Code>) {
        let mut draft = self.clone();
        let ending = one_of(rng, &["", "", "commit", "rollback"]);
        let mut text = String::from(if ending.is_empty() { "" } else { "begin; " });
        let mut outcome = Ok(());
        for _ in 0..if ending.is_empty() { 1 } else { rng.usize(1..4) } {
            let (statement, result) = draft.change(rng);
            text += &format!("{statement}; ");
            outcome = outcome.and(result);
        }
        if outcome.is_ok() && ending != "rollback" {
            *self = draft;
        }
        (text + ending, outcome)
    }

    /// Queries through scans, keys and indexes, with their results.
    fn questions(&self, rng: &mut Rng) -> [(String, String); 5] {
        let list = |items: &mut dyn Iterator<Item = i64>| {
            format!("[{}]", joined(items, |it| it.to_string()))
        };

        let team = rng.i64(0..4);
        let id = rng.choice(self.people.keys()).copied().unwrap_or(0);
        let code = self.people.get(&id).map_or(0, |person| person[1]);
        let members = self
            .people
            .iter()
            .filter(|(_, person)| person[0] == team && person[2] > 0);
        let digest = |(id, [team, code, score]): (&i64, &[i64; 3])| {
            ((id * 100_000 + code) * 5 + team) * 1000 + score
        };
        [
            ("keys(teams)".into(), list(&mut self.teams.iter().copied())),
            (
                "values(people, ((.id * 100000 + .code) * 5 + .team) * 1000 + .score)".into(),
                list(&mut self.people.iter().map(digest)),
            ),
            (format!("people?({id})?.code ?? 0"), code.to_string()),
            (format!("by_code?({code})?.id ?? 0"), id.to_string()),
            (
                format!(
                    "values(by_team, g => if g.team == {team} then keys(g) else []) |> flatten"
                ),
                list(&mut members.map(|(id, _)| *id)),
            ),
        ]
    }
}

#[test]
fn writes_do_what_they_do_to_a_model() {
    for_seeds(400, |rng| {
        let folder = tempfile::tempdir().unwrap();
        let open = || Database::open(folder.path(), &Default::default()).unwrap();
        let mut database = open();
        let mut history = String::new();
        assert!(run(&database, SCHEMA, Strategy::Planned).error.is_none());
        let mut model = Model { teams: (0..4).collect(), ..Model::default() };
        for _ in 0..STEPS {
            let (text, wanted) = model.transaction(rng);
            let error = run(&database, &text, Strategy::Planned).error;
            history += &format!("\n{text}");
            if error.as_ref().map(|error| error.code()) != wanted.err() {
                return vec![format!("{history}\nshould give {wanted:?}, and gave {error:?}")];
            }

            match rng.u8(..8) {
                0 => database.checkpoint().unwrap(),
                1 => {
                    drop(database);
                    database = open();
                }
                _ => {}
            }

            for (question, answer) in model.questions(rng) {
                let ran = run(&database, &question, Strategy::Planned);
                if ran.lines != [&*answer] {
                    return vec![format!(
                        "{history}\n{question} should be {answer:.200}: {:.200} {:?}",
                        ran.lines.concat(),
                        ran.error
                    )];
                }
            }
        }

        Vec::from_iter(database.verify().err().map(|error| format!("{history}\n{error}")))
    });
}
