//! A stored model is a manifest of parts. Those of its own are inside it. Those that it shares with other
//! models are stored once, under the hash of their bytes, and the manifest names them in an extension.

use serde::{Deserialize, Serialize};

use super::envelope::{Stored, Unreadable, decode_extended, encode, encode_extended};
use crate::forecast::{Blend, Correction, EnergyModel, ModelId, Part, WindModel};

/// Names a shared part, and says where in its model it goes. New kinds are added at the end.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum PartReference {
    PowerCurve(ModelId),
    /// How far to trust a shared network is each model's own matter.
    CorrectionNetwork(ModelId, Box<Blend>),
}

/// Gives the shared parts that manifests name.
pub(crate) trait PartSource {
    type Error;

    /// Returns `None` if the part is missing or corrupt.
    fn part<T: Stored + Send + Sync + 'static>(&self, id: ModelId) -> Result<Option<Part<T>>, Self::Error>;
}

/// A kind of model that can be stored as a manifest.
pub(crate) trait StoredModel: Stored + Clone {
    /// Takes the shared parts out, and returns a reference to each with its bytes.
    fn detach_shared_parts(&mut self) -> Vec<(PartReference, Vec<u8>)>;

    /// Puts a shared part back, and tells whether it could be had.
    fn attach<S: PartSource>(&mut self, reference: PartReference, source: &S) -> Result<bool, S::Error>;
}

/// A model as it is written.
pub(crate) struct EncodedModel {
    /// The manifest names each shared part by its hash, so this id covers the parts too.
    pub id: ModelId,
    pub manifest: Vec<u8>,
    pub shared_parts: Vec<Vec<u8>>,
}

impl EncodedModel {
    pub(crate) fn of(model: &impl StoredModel) -> Self {
        let mut own = model.clone();
        let (references, shared_parts): (Vec<_>, Vec<_>) = own.detach_shared_parts().into_iter().unzip();
        let manifest = encode_extended(&own, &references);
        Self { id: ModelId::of(&manifest), manifest, shared_parts }
    }
}

/// A model as it is read, which still lacks its shared parts.
pub(crate) struct Manifest<Model> {
    own: Model,
    references: Vec<PartReference>,
}

impl<Model: StoredModel> Manifest<Model> {
    pub(crate) fn decode(bytes: &[u8]) -> Result<Self, Unreadable> {
        let (own, references) = decode_extended(bytes)?;
        Ok(Self { own, references })
    }

    /// Returns the whole model, or `None` if one of its parts cannot be had.
    pub(crate) fn assemble<S: PartSource>(self, source: &S) -> Result<Option<Model>, S::Error> {
        let mut model = self.own;
        for reference in self.references {
            if !model.attach(reference, source)? {
                return Ok(None);
            }
        }
        Ok(Some(model))
    }
}

impl StoredModel for WindModel {
    fn detach_shared_parts(&mut self) -> Vec<(PartReference, Vec<u8>)> {
        let mut detached = Vec::new();
        if let Some(curve) = self.power_curve.take_if(|curve| curve.is_shared()) {
            let bytes = encode(&*curve);
            detached.push((PartReference::PowerCurve(ModelId::of(&bytes)), bytes));
        }
        if let Some(Correction { network, blend }) = self.correction.take_if(|it| it.network.is_shared()) {
            let bytes = encode(&*network);
            detached.push((PartReference::CorrectionNetwork(ModelId::of(&bytes), Box::new(blend)), bytes));
        }
        detached
    }

    fn attach<S: PartSource>(&mut self, reference: PartReference, source: &S) -> Result<bool, S::Error> {
        match reference {
            PartReference::PowerCurve(id) => {
                self.power_curve = source.part(id)?;
                Ok(self.power_curve.is_some())
            }
            PartReference::CorrectionNetwork(id, blend) => {
                self.correction = source.part(id)?.map(|network| Correction { network, blend: *blend });
                Ok(self.correction.is_some())
            }
        }
    }
}

/// A farm has one energy model, so all its parts are its own.
impl StoredModel for EnergyModel {
    fn detach_shared_parts(&mut self) -> Vec<(PartReference, Vec<u8>)> {
        Vec::new()
    }

    fn attach<S: PartSource>(&mut self, _reference: PartReference, _source: &S) -> Result<bool, S::Error> {
        Ok(false)
    }
}
