//! The network that all sites share, and that every fit of the wind starts from. What its inputs and outputs
//! mean is in `turbine/correction`.

use serde::{Deserialize, Serialize};

use super::network::{Network, Shape, add_rows};

const INPUTS: usize = 54;
const HIDDEN_UNITS: usize = 96;
const OUTPUTS: usize = 168;

/// An outlook is decoded from this many numbers, its code. A site adapts the network by moving those.
pub(super) const CODE: usize = 24;

pub(super) const ENCODER: Shape = Shape { inputs: INPUTS, hidden_units: HIDDEN_UNITS, outputs: CODE };

/// The decoder has a row of weights for the constant 1, and then one for each number of the code.
pub(super) const DECODER_ROWS: usize = 1 + CODE;

/// A network from the features to a code, and a linear map from that to an outlook's outputs.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub(crate) struct Pretrained {
    pub(super) encoder: Network,
    pub(super) decoder: Vec<f32>,
}

#[derive(Deserialize)]
struct Unchecked {
    encoder: Network,
    decoder: Vec<f32>,
}

impl TryFrom<Unchecked> for Pretrained {
    type Error = &'static str;

    fn try_from(Unchecked { encoder, decoder }: Unchecked) -> Result<Self, Self::Error> {
        if !encoder.has_shape(ENCODER) || decoder.len() != DECODER_ROWS * OUTPUTS {
            return Err("the network has another shape");
        }
        Ok(Self { encoder, decoder })
    }
}

impl Pretrained {
    pub(super) fn encode(&self, features: &[f32; INPUTS]) -> [f32; CODE] {
        self.encoder.outputs::<_, HIDDEN_UNITS, CODE>(features)
    }

    pub(super) fn decode(&self, code: [f32; CODE]) -> [f32; OUTPUTS] {
        let rows = self.decoder.as_chunks::<OUTPUTS>().0;
        add_rows(rows[0], code, &rows[1..].as_chunks().0[0])
    }
}
