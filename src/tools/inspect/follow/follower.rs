//! The authentications that are open, and the choice of the one that an exchange belongs to.

use std::collections::{BTreeMap, VecDeque};
use std::net::IpAddr;
use std::time::Duration;

use hashbrown::HashMap;
use xxhash_rust::xxh3::xxh3_64;

use super::authentication::{Authentication, Outcome};
use super::evidence::{rand_in, refused_rand};
use super::ladder::Ladder;
use super::step::{Kind, Step, text};
use crate::codegen::openapi::items;
use crate::keys::Key;
use crate::keys::suci::Suci;
use crate::tools::inspect::record::Record;

/// An authentication is closed when it has been idle for so long. An AMF sends a challenge five
/// times, 6 s apart (TS 24.501 5.4.1.3.7, timer T3560).
const IDLE: Duration = Duration::from_secs(60);

/// A challenge counts as unanswered if the capture goes on for so long after it.
const ANSWER_TIME: Duration = Duration::from_secs(6);

/// Beyond so many open authentications, or so many steps in them, the oldest is closed.
const MAX_OPEN: usize = 10_000;
const MAX_STEPS: usize = 80_000;

/// How many of the latest authentications with one name an exchange is compared with.
const MAX_CANDIDATES: usize = 256;
const MAX_PROXIES: usize = 256;

#[derive(Default)]
pub(crate) struct Follower {
    /// Their numbers are consecutive.
    open: VecDeque<Authentication>,
    /// The numbers of the open authentications, by the hash of each of their names.
    by_name: HashMap<u64, VecDeque<u64>>,
    begun: u64,
    steps: usize,
    now: Duration,
    /// The addresses that SCPs and SEPPs have registered, each with that type.
    proxies: BTreeMap<IpAddr, &'static str>,
}

impl Follower {
    /// Takes the exchanges in the order of their requests. Returns the number of the
    /// authentication that this one belongs to.
    pub(crate) fn follow(&mut self, record: &Record) -> Option<u64> {
        self.now = record.exchange.request.at.time;
        let Some((kind, name)) = Kind::of(record) else {
            self.note_proxy(record);
            return None;
        };
        let step = Step::new(kind, record);
        let number = match self.choose(name, &step, record) {
            Some(number) => number,
            None => self.begin(kind, name)?,
        };

        let index = self.index(number)?;
        let authentication = &mut self.open[index];
        let known = hashes(authentication);
        self.steps -= authentication.steps.len();
        authentication.add(step, record);
        self.steps += authentication.steps.len();
        if authentication.supi.is_none() && matches!(kind, Kind::Subscription | Kind::Event) {
            authentication.supi = Some(name.to_owned()).filter(|name| !name.starts_with("suci-"));
        }
        let current = hashes(authentication);
        self.rename(number, &known, &current);
        Some(number)
    }

    /// Takes the oldest authentication, if nothing more of it is to be expected.
    pub(crate) fn take_closed(&mut self) -> Option<Authentication> {
        let is_idle = self.now.abs_diff(self.open.front()?.latest) > IDLE;
        let is_full = self.open.len() > MAX_OPEN || self.steps > MAX_STEPS;
        if is_idle || is_full { self.take_oldest(self.now) } else { None }
    }

    /// Takes the oldest authentication, as the capture has reached the time `now`.
    pub(crate) fn take_oldest(&mut self, now: Duration) -> Option<Authentication> {
        let mut authentication = self.open.pop_front()?;
        self.steps -= authentication.steps.len();
        self.rename(authentication.number, &hashes(&authentication), &[]);
        if authentication.outcome == Outcome::Incomplete
            && authentication.is_challenged
            && now.saturating_sub(authentication.latest) > ANSWER_TIME
        {
            authentication.outcome = Outcome::Unanswered;
        }
        Some(authentication)
    }

    pub(crate) fn ladder(&self, authentication: &Authentication) -> Ladder {
        Ladder::of(&authentication.steps, &self.proxies)
    }

    fn index(&self, number: u64) -> Option<usize> {
        usize::try_from(number.checked_sub(self.open.front()?.number)?).ok()
    }

    /// The open authentications with a name, from the latest back.
    fn candidates(&self, name: &str) -> impl Iterator<Item = &Authentication> + Clone {
        let numbers = self.by_name.get(&xxh3_64(name.as_bytes())).into_iter().flatten();
        numbers.rev().take(MAX_CANDIDATES).filter_map(|number| self.open.get(self.index(*number)?))
    }

    /// The latest open authentications, for an exchange whose name is of no help.
    fn latest(&self) -> impl Iterator<Item = &Authentication> + Clone {
        self.open.iter().rev().take(MAX_CANDIDATES)
    }

    fn choose(&self, name: &str, step: &Step, record: &Record) -> Option<u64> {
        let request = record.request.json();
        let mut named = self.candidates(name);
        let find = |wanted: &dyn Fn(&Authentication) -> bool| named.clone().find(|it| wanted(it));
        let rand = rand_in(record.response.json());
        let has_rand = |it: &Authentication| rand.is_some_and(|rand| it.evidence.has_rand(&rand));
        let may_have_rand = |it: &Authentication| {
            rand.is_none() || it.evidence.challenges.is_empty() || has_rand(it)
        };
        let resumed = || {
            let rand = refused_rand(request)?;
            let has_it = |it: &&Authentication| it.evidence.has_rand(&rand);
            // The AMF may have learnt the SUPI, or the UE may have made a new SUCI.
            named.clone().find(has_it).or_else(|| self.latest().find(has_it))
        };

        let hop =
            find(&|it| (it.previous_hop(step).is_some() || it.has(step)) && may_have_rand(it));
        let chosen = hop.or_else(|| match step.kind {
            Kind::Start | Kind::GatewayStart => resumed(),
            Kind::Vector => find(&|it| has_rand(it) && it.encloses(step))
                .or_else(|| find(&has_rand))
                .or_else(|| find(&|it| it.encloses(step)))
                .or_else(resumed),
            Kind::Confirmation => self.confirmed(name, step, record),
            Kind::EapRound | Kind::Removal => {
                find(&|it| it.steps.iter().any(|known| known.server == step.server))
                    .or_else(|| find(&|_| true))
            }
            // The UDR is asked for a SUPI that the UDM may never tell the AUSF.
            Kind::Subscription | Kind::Status => find(&|it| it.encloses(step))
                .or_else(|| self.latest().find(|it| it.supi.is_none() && it.encloses(step))),
            // An AUSF need not wait for the UDM before it answers.
            Kind::Event => find(&|it| it.encloses(step)),
        });
        let is_late_event = chosen.is_none() && step.kind == Kind::Event;
        if is_late_event { named.next() } else { chosen }.map(|it| it.number)
    }

    /// The authentication that a RES* is for. Two AUSFs may give out the same context id.
    fn confirmed(&self, name: &str, step: &Step, record: &Record) -> Option<&Authentication> {
        let mut named = self.candidates(name);
        if named.clone().take(2).count() == 1 {
            return named.next();
        }
        let res_star = Key::from_hex(text(record.request.json(), "resStar"));
        let expects = |it: &&Authentication| {
            it.is_challenged
                && res_star.as_ref().is_some_and(|answer| it.evidence.expects(answer) == Some(true))
        };
        if name.is_empty() {
            return self.latest().find(expects);
        }
        let is_of_server =
            |it: &&Authentication| it.steps.iter().any(|it| it.server == step.server);
        let by_server = || named.clone().find(is_of_server);
        named.clone().find(expects).or_else(by_server).or_else(|| named.clone().next())
    }

    /// Opens an authentication, unless the exchange is only the aftermath of one.
    fn begin(&mut self, kind: Kind, name: &str) -> Option<u64> {
        let is_context = match kind {
            Kind::Start | Kind::GatewayStart | Kind::Vector => false,
            Kind::Confirmation | Kind::EapRound => true,
            _ => return None,
        };
        self.begun += 1;
        let identity = if is_context { "" } else { name };
        let mut authentication = Authentication::new(self.begun, identity, self.now);
        authentication.context = is_context.then(|| name.to_owned());
        authentication.supi = match Suci::parse(identity) {
            Some(suci) => suci.reveal(&[]).ok(),
            None => {
                Some(identity.to_owned()).filter(|it| !it.is_empty() && !it.starts_with("suci-"))
            }
        };
        self.rename(self.begun, &[], &hashes(&authentication));
        self.open.push_back(authentication);
        Some(self.begun)
    }

    fn rename(&mut self, number: u64, old: &[Option<u64>], new: &[Option<u64>]) {
        for hash in old.iter().filter(|hash| !new.contains(hash)).flatten() {
            let Some(numbers) = self.by_name.get_mut(hash) else { continue };
            if let Some(index) = numbers.iter().position(|known| *known == number) {
                numbers.remove(index);
            }
            if numbers.is_empty() {
                self.by_name.remove(hash);
            }
        }
        for hash in new.iter().filter(|hash| !old.contains(hash)).flatten() {
            self.by_name.entry(*hash).or_default().push_back(number);
        }
    }

    /// Nothing in a request tells a SEPP from an SCP, but its profile at the NRF does.
    fn note_proxy(&mut self, record: &Record) {
        let profile = record.request.json();
        let Some(role) = ["SCP", "SEPP"].into_iter().find(|role| profile["nfType"] == *role) else {
            return;
        };
        let lists = ["ipv4Addresses", "ipv6Addresses"].map(|name| items(&profile[name]));
        let addresses = lists.into_iter().flatten().filter_map(|it| it.as_str()?.parse().ok());
        let room = MAX_PROXIES.saturating_sub(self.proxies.len());
        self.proxies.extend(addresses.take(room).map(|address: IpAddr| (address, role)));
    }
}

/// The hash of each distinct name.
fn hashes(authentication: &Authentication) -> [Option<u64>; 3] {
    let mut hashes = [None; 3];
    for (index, name) in authentication.names().enumerate() {
        let hash = Some(xxh3_64(name.as_bytes()));
        if !hashes.contains(&hash) {
            hashes[index] = hash;
        }
    }
    hashes
}
