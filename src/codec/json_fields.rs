//! Picks a few fields out of someone else's JSON, without building the rest.

use std::borrow::Cow;
use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use crate::wind::Rejection;

pub(crate) const MAX_NESTING: usize = 32;

#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

/// A JSON value, unparsed.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Field<'a>(pub &'a str);

impl<'a> Field<'a> {
    pub(crate) const NULL: Self = Self("null");

    pub(crate) fn is_null(self) -> bool {
        self.0 == Self::NULL.0
    }

    pub(crate) fn is_number(self) -> bool {
        self.0.starts_with(|c: char| c == '-' || c.is_ascii_digit())
    }

    pub(crate) fn is_object(self) -> bool {
        self.0.starts_with('{')
    }

    /// A string without its quotes and escapes, and anything else as it stands.
    pub(crate) fn text(self) -> Cow<'a, str> {
        let string = self.0.starts_with('"').then(|| serde_json::from_str::<Text>(self.0).ok());
        string.flatten().map_or(self.0.into(), |text| text.0)
    }

    /// Visits the members of an object, or the elements of an array with their numbers.
    pub(crate) fn for_each(self, visit: &mut dyn FnMut(&str, Field<'a>)) -> Result<(), Rejection> {
        let mut parser = serde_json::Deserializer::from_str(self.0);
        let parsed = parser.deserialize_any(Members(visit)).and_then(|()| parser.end());
        parsed.map_err(|error| Rejection::Malformed(format!("bad JSON: {error}")))
    }

    /// Sets `found[n]` to the value at `paths[n]`, where there is one. A path is names and array
    /// positions with dots between them, and a name may itself hold dots.
    pub(crate) fn pick(self, paths: &[&str], found: &mut [Field<'a>]) -> Result<(), Rejection> {
        self.for_each(&mut |name, value| {
            for (path, found) in paths.iter().zip(&mut *found) {
                match path.strip_prefix(name).map(|rest| (rest, rest.strip_prefix('.'))) {
                    Some(("", _)) => *found = value,
                    // A value that has no members has no such path either.
                    Some((_, Some(rest))) => drop(value.pick(&[rest], std::slice::from_mut(found))),
                    _ => {}
                }
            }
        })
    }

    /// The payload, if this is Kafka Connect's envelope of a schema and a payload.
    pub(crate) fn unwrapped(self) -> Self {
        let (mut has_schema, mut payload) = (false, None);
        if memchr::memmem::find(self.0.as_bytes(), b"\"payload\"").is_some() {
            let parsed = self.for_each(&mut |name, value| match name {
                "schema" => has_schema = true,
                "payload" => payload = Some(value),
                _ => {}
            });
            has_schema &= parsed.is_ok();
        }
        payload.filter(|_| has_schema).unwrap_or(self)
    }
}

/// Python writes `NaN` and `Infinity`, which JSON does not have; they become null. This also refuses
/// nesting past the limit.
pub(crate) fn standardised(json: &str) -> Result<Cow<'_, str>, Rejection> {
    let (mut depth, mut in_string, mut is_escaped) = (0_usize, false, false);
    let (mut mended, mut copied) = (String::new(), 0);
    for (at, byte) in json.bytes().enumerate() {
        match byte {
            _ if is_escaped => is_escaped = false,
            b'\\' if in_string => is_escaped = true,
            b'"' => in_string = !in_string,
            _ if in_string => {}
            b'{' | b'[' if depth == MAX_NESTING => {
                return Err(Rejection::TooLarge(format!(
                    "the JSON is nested deeper than {MAX_NESTING} levels"
                )));
            }
            b'{' | b'[' => depth += 1,
            b'}' | b']' => depth = depth.saturating_sub(1),
            b'N' | b'I' | b'-' if at >= copied => {
                if let Some(word) =
                    ["NaN", "Infinity", "-Infinity"].iter().find(|word| json[at..].starts_with(**word))
                {
                    mended.extend([&json[copied..at], Field::NULL.0]);
                    copied = at + word.len();
                }
            }
            _ => {}
        }
    }
    Ok(if copied == 0 { json.into() } else { (mended + &json[copied..]).into() })
}

struct Members<'v, 'a>(&'v mut dyn FnMut(&str, Field<'a>));

impl<'a> Visitor<'a> for Members<'_, 'a> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<M: MapAccess<'a>>(self, mut members: M) -> Result<(), M::Error> {
        while let Some((name, value)) = members.next_entry::<Text, &RawValue>()? {
            self.0(&name.0, Field(value.get()));
        }
        Ok(())
    }

    fn visit_seq<S: SeqAccess<'a>>(self, mut elements: S) -> Result<(), S::Error> {
        let mut position = 0_usize;
        while let Some(value) = elements.next_element::<&RawValue>()? {
            self.0(&position.to_string(), Field(value.get()));
            position += 1;
        }
        Ok(())
    }
}
