//! Key derivation: TS 33.501 Annex A and TS 33.535 Annex A, with [`milenage`] and [`suci`] for the
//! side of the UDM and the UE.
//!
//! Each derivation is a pure function that is named after the key it returns. Secrets go in and
//! come out as [`Key`]s, which are wiped when dropped and never printed. This is the chain from a
//! USIM's secrets to the key that the serving network receives:
//!
//! ```
//! use auth5g::keys::milenage::Milenage;
//! use auth5g::keys::{self, Key};
//!
//! let usim = Milenage::with_opc(Key::new([1; 16]), Key::new([2; 16]));
//! let network = "5G:mnc001.mcc001.3gppnetwork.org";
//! let rand = [3; 16];
//! let autn = usim.autn(&rand, 32, [0x80, 0]);
//!
//! let outputs = usim.outputs(&rand);
//! let k_ausf = keys::k_ausf(&outputs.ck, &outputs.ik, network, &autn);
//! let k_seaf = keys::k_seaf(&k_ausf, network);
//!
//! // Another serving network would get another key.
//! assert_ne!(k_seaf, keys::k_seaf(&k_ausf, "5G:mnc093.mcc208.3gppnetwork.org"));
//! assert_eq!(format!("{k_seaf:?}"), "Key<32>(..)");
//! ```

mod aka;
mod akma;
pub(crate) mod container;
mod encoding;
mod kdf;
mod key;
pub mod milenage;
mod prose;
mod protection;
pub mod suci;
pub(crate) mod xor;

pub use self::aka::{ck_ik_prime, hres_star, k_ausf, k_seaf, res_star};
pub(crate) use self::akma::{ATidForm, a_kid};
pub use self::akma::{AfId, a_tid, k_af, k_akma};
pub(crate) use self::encoding::{bare_supi, octets};
pub(crate) use self::kdf::{HmacSha256, hmac_sha256};
pub use self::key::Key;
pub(crate) use self::prose::{RelayService, cp_pruk, cp_pruk_id, k_nr_prose};
pub use self::protection::{sor_mac_i_ausf, sor_mac_i_ue, upu_mac_i_ausf, upu_mac_i_ue};
