//! What a column's heading says of its unit, its zone and its stamps.

use std::str::FromStr;

use super::names::{POWER, Role, SPEED, TIME, plain};
use crate::import::tables::{Heading, utc_offset_in};
use crate::wind::{PowerUnit, SpeedUnit, Stamp, Zone};

/// A unit that is none of ours, as it was written.
pub(super) struct ForeignUnit(pub String);

/// The words of the name and the notes, in lower case. A slash joins a unit, as in `km/h`.
fn words(heading: &Heading) -> Vec<String> {
    let text = [std::slice::from_ref(&heading.name), &heading.notes].concat().join(" ").to_lowercase();
    let text =
        text.replace(" per ", "/").replace("_per_", "/").replace("km_h", "km/h").replace("km h", "km/h");
    text.split(|c: char| !c.is_alphabetic() && !"/%".contains(c))
        .filter(|word| !word.is_empty())
        .map(Into::into)
        .collect()
}

/// A unit that is a word of its own, or ends the name as in `WindSpeedKmh`.
fn unit<U: FromStr + Copy>(words: &[String], name: &str, spellings: &[(&str, U)]) -> Option<U> {
    let (name, after_slash) = (plain(name), |word: &str| word.split_once('/')?.1.parse().ok());
    let ending =
        spellings.iter().filter(|(spelling, _)| spelling.len() > 1 && name.ends_with(&plain(spelling)));
    let word = words.iter().rev().find_map(|word| word.parse().ok().or_else(|| after_slash(word)));
    word.or(ending.max_by_key(|(spelling, _)| spelling.len()).map(|(_, unit)| *unit))
}

/// A unit within the name, as in `WindSpeedKmhAvg`. Two letters count only where all the words are known.
fn inner_unit<U: Copy + Default + PartialEq>(name: &str, role: &Role, spellings: &[(&str, U)]) -> Option<U> {
    let (shortest, name) = (if role.fit(name).is_some() { 2 } else { 3 }, plain(name));
    let others = spellings
        .iter()
        .filter(|(spelling, _)| spelling.len() >= shortest && name.contains(&plain(spelling)));
    others
        .max_by_key(|(spelling, _)| spelling.len())
        .map(|(_, unit)| *unit)
        .filter(|unit| *unit != U::default())
}

pub(super) fn speed_unit(heading: &Heading) -> Result<Option<SpeedUnit>, ForeignUnit> {
    let words = words(heading);
    let is_foreign = |word: &&String| {
        let is_a_rate = ["/s", "/sec", "/second", "/h", "/min"].iter().any(|time| word.ends_with(time));
        (is_a_rate && unit(std::slice::from_ref(*word), "", SpeedUnit::SPELLINGS).is_none())
            || ["bft", "beaufort", "fps", "rpm", "hz"].contains(&word.as_str())
    };
    match words.iter().find(is_foreign) {
        Some(word) => Err(ForeignUnit(word.clone())),
        // In Spd80mS that is a height and a side of the mast.
        None => Ok(unit(&words, heading.name.trim_end_matches("mS"), SpeedUnit::SPELLINGS)
            .or_else(|| inner_unit(&heading.name, &SPEED, SpeedUnit::SPELLINGS))),
    }
}

pub(super) fn power_unit(heading: &Heading) -> Result<Option<PowerUnit>, ForeignUnit> {
    let mut words = words(heading);
    // In IEC 61400-25 W is the name of the quantity, and exports give it in any unit.
    if let Some(node) = words.windows(2).position(|pair| pair == ["wtur", "w"]) {
        words.remove(node + 1);
    }
    // A prefix may stand apart from its unit, as in `power_k_w`.
    let is_split =
        |pair: &[String]| ["k", "m", "g"].contains(&&*pair[0]) && ["w", "wh", "var"].contains(&&*pair[1]);
    if let Some(prefix) = words.windows(2).position(is_split) {
        let unit = words.remove(prefix + 1);
        words[prefix] += &unit;
    }
    if let Some(word) =
        words.iter().find(|word| ["kwh", "mwh", "wh", "gw", "%", "pu", "kvar"].contains(&word.as_str()))
    {
        return Err(ForeignUnit(word.clone()));
    }
    let is_in_watts = plain(&heading.name)
        .split_once("powerw")
        .is_some_and(|(_, rest)| rest.is_empty() || ["av", "mean"].iter().any(|mean| rest.starts_with(mean)));
    let inner = || inner_unit(&heading.name, &POWER, PowerUnit::SPELLINGS);
    Ok(unit(&words, &heading.name, PowerUnit::SPELLINGS)
        .or_else(inner)
        .or(is_in_watts.then_some(PowerUnit::Watts)))
}

/// The zone as it is written, which may be one that cannot be used, such as "local".
pub(super) fn zone(heading: &Heading) -> Option<String> {
    let text = [std::slice::from_ref(&heading.name), &heading.notes].concat().join(" ");
    let mut bracketed = text.split(['(', '[']).skip(1).filter_map(|rest| rest.split([')', ']']).next());
    let is_abbreviation = |zone: &str| {
        (3..=4).contains(&zone.len())
            && zone.ends_with(['T', 'Z'])
            && zone.bytes().all(|c| c.is_ascii_uppercase())
    };
    let is_zone = |zone: &&str| {
        is_abbreviation(zone) || (zone.starts_with(char::is_alphabetic) && zone.parse::<Zone>().is_ok())
    };
    if let Some(zone) = bracketed.find(is_zone) {
        return Some(zone.into());
    }
    let lower = text.to_lowercase();
    let with_offset = utc_offset_in(&lower);
    with_offset.or_else(|| ["local", "lokal"].iter().any(|word| lower.contains(word)).then(|| "local".into()))
}

pub(super) fn stamp(heading: &Heading) -> Option<Stamp> {
    let name = plain(&heading.name);
    let (is_known, whole_words) = (TIME.fit(&heading.name).is_some(), words(heading));
    let has = |words: &[&str]| {
        let is_at_an_end =
            |word: &str| name.starts_with(word) || name.trim_end_matches("utc").ends_with(word);
        words.iter().any(|word| {
            is_at_an_end(word)
                || (is_known && name.contains(word))
                || whole_words.iter().any(|whole| whole == word)
        })
    };
    has(&["end", "ending"])
        .then_some(Stamp::End)
        .or(has(&["start", "starting", "begin", "beginning"]).then_some(Stamp::Start))
}
