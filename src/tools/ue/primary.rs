//! Primary authentication (TS 33.501 6.1.3), keeping the evidence that a diagnosis needs.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::Value;

use super::ausf::{Ausf, next_link};
use super::fault::{Fault, shown};
use super::handset::Handset;
use super::refusal::Step;
use super::target::Target;
use crate::eap::aka::message::{AT_AUTN, AT_KDF_INPUT, AT_RAND, Message};
use crate::eap::{Packet, method};
use crate::generated::nausf_ue_authentication::{
    AuthenticationInfo, CONFIRM_5G_AKA, CONTINUE_EAP_SESSION, CREATE_RG_AUTHENTICATION,
    CREATE_UE_AUTHENTICATION, ConfirmationData, EapSession, RgAuthenticationInfo,
};
use crate::generated::nudm_ueau::ResynchronizationInfo;
use crate::ids::{Nai, Network, UeId};
use crate::keys::{self, Key, octets};
use crate::lab::{Challenged, Method, Subscriber, Supplicant};
use crate::sbi::{ByteArray, Nullable, Secret};
use crate::tools::diagnosis::{Diagnosis, Party, Seen, diagnose};
use crate::tools::say;

/// More rounds than any EAP method needs.
const MAX_ROUNDS: usize = 200;

const SUCCESS: &str = "AUTHENTICATION_SUCCESS";
const FAILURE: &str = "AUTHENTICATION_FAILURE";

/// Authenticates the UE in a serving network, which by default is its home, and says so.
pub(crate) async fn authenticate(
    target: &Target,
    handset: &mut Handset,
    serving: Option<&Network>,
) -> Result<(), Fault> {
    let network = serving.unwrap_or(&handset.home).clone();
    let mut run = Run {
        target,
        ausf: Ausf::at(target).await?,
        usim: Usim {
            subscriber: handset.ue.subscriber.clone(),
            sqn: handset.ue.sqn,
            has_test_keys: handset.has_test_keys,
            network_name: network.serving_network_name(),
            refused_sqn: None,
        },
    };
    let how = run.run(handset).await?;
    let after = match run.usim.refused_sqn {
        Some(sqn) if sqn == run.usim.sqn => {
            format!(", after resynchronising: the SIM had used the core's SQN, {sqn:012x}, already")
        }
        Some(sqn) => format!(
            ", after resynchronising: the core's SQN was {sqn:012x} and the SIM's {:012x}",
            run.usim.sqn
        ),
        None => String::new(),
    };
    say!("{} was authenticated {how} in the network {network}{after}.", handset.supi());
    Ok(())
}

struct Run<'a> {
    target: &'a Target,
    ausf: Ausf,
    usim: Usim,
}

impl Run<'_> {
    /// Follows the method that the core chooses, and returns the words for it.
    async fn run(&mut self, handset: &mut Handset) -> Result<&'static str, Fault> {
        let mut step = Step::Start { is_concealed: handset.is_concealed() };
        if handset.ue.subscriber.method == Method::Gateway {
            let request = RgAuthenticationInfo::new(true, handset.suci()?);
            let reply = self.ausf.start(step, &CREATE_RG_AUTHENTICATION, &request).await?;
            return self.check_result(&reply).map(|()| "as a gateway");
        }
        let mut request = AuthenticationInfo::new(self.usim.network_name.clone(), handset.suci()?);
        // The USIM asks to resynchronise once at most, so this goes round twice at most.
        loop {
            let reply = self.ausf.start(step, &CREATE_UE_AUTHENTICATION, &request).await?;
            let link = next_link(&reply).ok_or(Fault::Ausf("its reply has no link to follow"))?;
            let data = &reply["5gAuthData"];
            if data.is_string() {
                self.ausf.remark_on(&link);
                return self.relay_eap(handset, data, link).await;
            }
            let mut seen = self.usim.challenge_of_5g_aka(data)?;
            seen.other_names.extend(reply["servingNetworkName"].as_str().map(str::to_owned));
            self.usim.examine(&seen)?;
            match handset.ue.challenge(&seen.rand, &seen.autn, &self.usim.network_name)? {
                Challenged::Accepted { res_star, k_ausf } => {
                    self.ausf.remark_on(&link);
                    self.confirm(&link, seen, &res_star).await?;
                    handset.ue.adopt(k_ausf);
                    return Ok("by 5G-AKA");
                }
                Challenged::OutOfSync(auts) => {
                    step = Step::Resynchronisation;
                    let info =
                        ResynchronizationInfo::new(hex::encode(auts), hex::encode(seen.rand));
                    request.resynchronization_info = Some(info);
                }
            }
        }
    }

    async fn confirm(&self, link: &str, mut seen: Seen, res_star: &Key<16>) -> Result<(), Fault> {
        let body = ConfirmationData::new(Nullable::Present(Secret::hex(res_star.expose())));
        let reply = self.ausf.follow(link, &CONFIRM_5G_AKA, &body).await?;
        self.check_result(&reply)?;
        seen.k_seaf = Some(k_seaf_in(&reply["kseaf"])?);
        diagnose(&self.usim.subscriber, &seen).map_or(Ok(()), |found| Err(Fault::Diagnosed(found)))
    }

    /// Carries EAP between the UE and the AUSF until the AUSF gives a result.
    async fn relay_eap(
        &mut self,
        handset: &mut Handset,
        first: &Value,
        mut link: String,
    ) -> Result<&'static str, Fault> {
        let mut request = eap_in(first)?;
        let (how, is_tls) = match Packet::parse(&request).map(|packet| packet.method) {
            Some(method::TLS) => ("by EAP-TLS", true),
            Some(method::TTLS) => ("by EAP-TTLS", true),
            _ => ("by EAP-AKA'", false),
        };
        if is_tls {
            handset.certify(self.target.access.dir.as_deref())?;
        }
        let mut supplicant = Supplicant::new(&mut handset.ue, &self.usim.network_name);
        for _ in 0..MAX_ROUNDS {
            self.usim.examine_eap(&request)?;
            let body = EapSession::new(Nullable::Present(ByteArray(supplicant.respond(&request)?)));
            let reply = self.ausf.follow(&link, &CONTINUE_EAP_SESSION, &body).await?;
            if is_tls && reply["authResult"] == FAILURE {
                return Err(Fault::CertificateRefused);
            }
            if reply["authResult"] == SUCCESS || reply["authResult"] == FAILURE {
                self.check_result(&reply)?;
                let keys = supplicant.keys.take();
                let keys = keys.ok_or(Fault::Ausf("it ends EAP before it has proved itself"))?;
                if k_seaf_in(&reply["kSeaf"])?
                    != keys::k_seaf(&keys.k_ausf, &self.usim.network_name)
                {
                    return Err(Fault::Ausf("its K_SEAF is not the UE's"));
                }
                handset.ue.adopt(keys.k_ausf);
                return Ok(how);
            }
            link = next_link(&reply).unwrap_or(link);
            // free5GC answers a request to resynchronise as if it were a first request.
            request = eap_in(reply.get("eapPayload").unwrap_or(&reply["5gAuthData"]))?;
        }
        Err(Fault::Ausf("EAP does not end"))
    }

    /// Checks that a reply is a success for this subscriber.
    fn check_result(&self, reply: &Value) -> Result<(), Fault> {
        if reply["authResult"] == FAILURE {
            return Err(Fault::RightAnswerRefused);
        }
        if reply["authResult"] != SUCCESS {
            return Err(Fault::Ausf("its reply has no result"));
        }
        let supi = reply["supi"].as_str().ok_or(Fault::Ausf("its success has no SUPI"))?;
        let own = &self.usim.subscriber.supi;
        let is_anonymous = Nai::of_supi(own).is_some_and(Nai::is_anonymous);
        if !is_anonymous && UeId::parse(supi) != UeId::parse(own) {
            return Err(Fault::Ausf("its success has another subscriber's SUPI"));
        }
        Ok(())
    }
}

/// Looks at each challenge before the UE does, since a UE refuses a bad one without saying why.
struct Usim {
    subscriber: Subscriber,
    /// The highest SQN that it had accepted before this run.
    sqn: u64,
    has_test_keys: bool,
    network_name: String,
    /// The SQN of a challenge that was stale.
    refused_sqn: Option<u64>,
}

impl Usim {
    fn challenge_of_5g_aka(&self, data: &Value) -> Result<Seen, Fault> {
        let block = |name: &str| octets(data[name].as_str()?);
        let [Some(rand), Some(autn), Some(hxres_star)] = ["rand", "autn", "hxresStar"].map(block)
        else {
            return Err(Fault::Ausf("its challenge lacks RAND, AUTN or HXRES*"));
        };
        let network_name = Some(self.network_name.clone());
        Ok(Seen { hxres_star: Some(hxres_star), network_name, ..Seen::new(rand, autn) })
    }

    /// Examines an EAP request, if it is a challenge of EAP-AKA'.
    fn examine_eap(&mut self, request: &[u8]) -> Result<(), Fault> {
        let packet = Packet::parse(request).filter(|packet| packet.method == method::AKA_PRIME);
        let Some(message) = packet.and_then(|packet| Message::parse(&packet).ok()) else {
            return Ok(());
        };
        let block = |attribute| message.field(attribute)?.1.try_into().ok();
        let [Some(rand), Some(autn)] = [AT_RAND, AT_AUTN].map(block) else { return Ok(()) };
        self.examine(&Seen::new(rand, autn))?;
        let name = message.field(AT_KDF_INPUT).and_then(|(length, name)| name.get(..length.into()));
        match name.filter(|name| *name != self.network_name.as_bytes()) {
            Some(name) => Err(Fault::Diagnosed(Diagnosis::WrongNetworkName {
                party: Party::Ausf,
                used: shown(&String::from_utf8_lossy(name)),
                expected: self.network_name.clone(),
            })),
            None => Ok(()),
        }
    }

    /// Passes a challenge that is right, or that is the first to be stale.
    fn examine(&mut self, seen: &Seen) -> Result<(), Fault> {
        match diagnose(&self.subscriber, seen) {
            Some(Diagnosis::WrongKeys) if self.has_test_keys => return Err(Fault::NotTestKeys),
            Some(diagnosis) => return Err(Fault::Diagnosed(diagnosis)),
            None => {}
        }
        let sqn = self.subscriber.algorithm().and_then(|it| it.open_autn(&seen.rand, &seen.autn));
        if let Some(network) = sqn.filter(|sqn| *sqn <= self.sqn)
            && self.refused_sqn.replace(network).is_some()
        {
            return Err(Fault::StillStale(Diagnosis::StaleSqn { network, usim: self.sqn }));
        }
        Ok(())
    }
}

fn eap_in(value: &Value) -> Result<Vec<u8>, Fault> {
    let octets = value.as_str().and_then(|text| BASE64_STANDARD.decode(text).ok());
    octets.ok_or(Fault::Ausf("its reply has no EAP packet in base64"))
}

fn k_seaf_in(value: &Value) -> Result<Key<32>, Fault> {
    value.as_str().and_then(Key::from_hex).ok_or(Fault::Ausf("its success has no K_SEAF"))
}
