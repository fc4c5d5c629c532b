//! Every derivation against known answers.

use auth5g::eap::aka;
use auth5g::keys::milenage::Milenage;
use auth5g::keys::suci::{HomeKey, Profile, Suci, SuciError};
use auth5g::keys::{self, AfId, Key};

use crate::vectors::{self, cases};

#[test]
fn milenage() {
    for case in cases(vectors::MILENAGE) {
        let rand = case.array("rand");
        let k = case.key("k");
        let from_op = Milenage::with_op(k.clone(), &case.key("op"));
        for usim in [from_op, Milenage::with_opc(k, case.key("opc"))] {
            let (mac_a, mac_s) = usim.macs(&rand, case.number("sqn"), case.array("amf"));
            let out = usim.outputs(&rand);
            case.expect("mac_a", mac_a.expose());
            case.expect("mac_s", mac_s.expose());
            case.expect("res", out.res.expose());
            case.expect("ck", out.ck.expose());
            case.expect("ik", out.ik.expose());
            case.expect("ak", out.ak.expose());
            case.expect("ak_star", usim.ak_star(&rand).expose());
        }
    }
}

#[test]
fn tokens_carry_all_48_bits_of_the_sqn_under_their_mac() {
    for case in cases(vectors::FIVE_G_AKA) {
        let usim = Milenage::with_opc(case.key("k"), case.key("opc"));
        let rand = case.array("rand");
        let sqn = case.number("sqn");
        let mut autn = case.array("autn");
        let mut auts = case.array("auts");
        assert_eq!((usim.autn(&rand, sqn, case.array("amf")), usim.auts(&rand, sqn)), (autn, auts));
        assert_eq!([usim.open_autn(&rand, &autn), usim.open_auts(&rand, &auts)], [Some(sqn); 2]);
        (autn[0], auts[0]) = (!autn[0], !auts[0]);
        assert_eq!([usim.open_autn(&rand, &autn), usim.open_auts(&rand, &auts)], [None; 2]);
    }
}

#[test]
fn five_g_aka() {
    for case in cases(vectors::FIVE_G_AKA) {
        let rand = case.array("rand");
        let name = case.text("network");
        let out = Milenage::with_opc(case.key("k"), case.key("opc")).outputs(&rand);
        let k_ausf = keys::k_ausf(&out.ck, &out.ik, name, &case.array("autn"));
        let res_star = keys::res_star(&out.ck, &out.ik, name, &rand, out.res.expose());
        case.expect("k_ausf", k_ausf.expose());
        case.expect("xres_star", res_star.expose());
        case.expect("hxres_star", keys::hres_star(&rand, &res_star));
        case.expect("k_seaf", keys::k_seaf(&k_ausf, name).expose());
    }
}

#[test]
fn eap_aka_prime() {
    for case in cases(vectors::RFC_5448) {
        let ck = case.key("ck");
        let ik = case.key("ik");
        let name = case.text("network");
        let (ck_prime, ik_prime) = keys::ck_ik_prime(&ck, &ik, name, &case.array("autn"));
        let derived = aka::Keys::derive(&ck_prime, &ik_prime, case.text("identity"));
        case.expect("ck_prime", ck_prime.expose());
        case.expect("ik_prime", ik_prime.expose());
        case.expect("k_aut", derived.k_aut.expose());
        case.expect("msk", derived.session.msk.expose());
        assert_eq!(derived.session.k_ausf.expose(), &case.octets("emsk")[..32]);
    }
}

#[test]
fn akma() {
    for case in cases(vectors::AKMA) {
        let k_ausf = case.key("k_ausf");
        let supi = case.text("supi");
        let k_akma = keys::k_akma(&k_ausf, supi);
        case.expect("k_akma", k_akma.expose());
        case.expect("a_tid", keys::a_tid(&k_ausf, supi));
        case.expect(
            "k_af",
            keys::k_af(&k_akma, &AfId::parse(case.text("af_id")).unwrap()).expose(),
        );
    }
}

#[test]
fn text_enters_a_key_in_nfkc() {
    let key = Key::new([1; 32]);
    assert_eq!(
        keys::k_akma(&key, "nai-rene\u{301}@a.org"),
        keys::k_akma(&key, "nai-ren\u{e9}@a.org")
    );
}

#[test]
fn suci_profiles() {
    for case in cases(vectors::SUCI) {
        let (profile, id) =
            if case.text("profile") == "A" { (Profile::A, 1) } else { (Profile::B, 2) };
        let home = [HomeKey::new(id, profile, case.key("private"))];
        case.expect("public", home[0].public().unwrap());

        let clear = Suci::of(case.text("supi"), 3, "0").unwrap();
        let suci = clear.conceal(profile, id, &case.octets("public"), &case.key("ephemeral"));
        assert_eq!(suci.unwrap().to_string(), case.text("suci"));

        let reveal = |suci: &str, keys| Suci::parse(suci).unwrap().reveal(keys);
        assert_eq!(reveal(case.text("suci"), &home).as_deref(), Ok(case.text("supi")));
        assert_eq!(reveal(case.text("suci"), &[]), Err(SuciError::UnknownKey));
        assert_eq!(
            reveal(&format!("{}00", case.text("suci")), &home),
            Err(SuciError::InvalidOutput)
        );
    }
}

#[test]
fn suci_null_scheme() {
    for (suci, supi) in [
        ("suci-0-274-012-0-0-0-001002086", "imsi-274012001002086"),
        ("suci-0-999-70-0000-0-0-0000000001", "imsi-999700000000001"),
        ("suci-1-my-realm.org-12-0-0-first-last", "nai-first-last@my-realm.org"),
        ("suci-3-example.org-0-0-0-00-00-5e-00-53-00", "gci-00-00-5e-00-53-00@example.org"),
    ] {
        assert_eq!(Suci::parse(suci).unwrap().reveal(&[]).as_deref(), Ok(supi));
    }
}

#[test]
fn a_key_prints_nothing_of_itself() {
    assert_eq!(format!("{:?}", Key::new([0xab; 16])), "Key<16>(..)");
}
