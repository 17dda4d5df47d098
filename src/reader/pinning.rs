//! Trusting one certificate by its fingerprint, whatever its names, dates and issuer.

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{WebPkiSupportedAlgorithms, verify_tls13_signature_with_raw_key};
use rustls::pki_types::{CertificateDer, ServerName, SubjectPublicKeyInfoDer, UnixTime};
use rustls::{CertificateError, DigitallySignedStruct, Error, SignatureScheme};

/// The SHA-256 of a whole certificate.
pub type Fingerprint = [u8; 32];

/// Reads 64 hex digits, with or without colons, as `openssl x509 -fingerprint -sha256` prints them.
pub fn parse_fingerprint(text: &str) -> Option<Fingerprint> {
    let digits = text.rsplit('=').next()?.chars().filter(|it| !matches!(it, ':' | ' ')).map(|it| it.to_digit(16));
    let digits: Vec<u32> = digits.collect::<Option<_>>()?;
    let (pairs, []) = digits.as_chunks() else { return None };
    Vec::from_iter(pairs.iter().map(|[high, low]| (high << 4 | low) as u8)).try_into().ok()
}

#[derive(Debug)]
pub struct Pinned {
    pub fingerprints: Vec<Fingerprint>,
    pub algorithms: WebPkiSupportedAlgorithms,
}

/// A certificate with no name is often of version 1, which only the parser for authorities reads.
fn public_key(certificate: &CertificateDer<'_>) -> Result<SubjectPublicKeyInfoDer<'static>, Error> {
    let anchor = webpki::anchor_from_trusted_cert(certificate).map_err(|_| CertificateError::BadEncoding)?;
    let contents = &anchor.subject_public_key_info[..];
    let sequence = match u16::try_from(contents.len()).map_err(|_| CertificateError::BadEncoding)?.to_be_bytes() {
        [0, length @ ..0x80] => vec![0x30, length],
        [0, length] => vec![0x30, 0x81, length],
        [high, low] => vec![0x30, 0x82, high, low],
    };
    Ok([&sequence, contents].concat().into())
}

impl ServerCertVerifier for Pinned {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let actual = ring::digest::digest(&ring::digest::SHA256, certificate);
        if self.fingerprints.iter().any(|pinned| pinned == actual.as_ref()) {
            return Ok(ServerCertVerified::assertion());
        }
        let spelled = Vec::from_iter(actual.as_ref().iter().map(|byte| format!("{byte:02X}"))).join(":");
        Err(Error::General(format!("the server's certificate is not in `tls.fingerprint`: its own is {spelled}")))
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let key = public_key(certificate)?;
        let signer = webpki::RawPublicKeyEntity::try_from(&key).map_err(|_| CertificateError::BadEncoding)?;
        let of_scheme = self.algorithms.mapping.iter().filter(|(scheme, _)| *scheme == signed.scheme);
        let mut algorithms = of_scheme.flat_map(|(_, algorithms)| *algorithms);
        if algorithms.any(|algorithm| signer.verify_signature(*algorithm, message, signed.signature()).is_ok()) {
            Ok(HandshakeSignatureValid::assertion())
        } else {
            Err(CertificateError::BadSignature.into())
        }
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls13_signature_with_raw_key(message, &public_key(certificate)?, signed, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
