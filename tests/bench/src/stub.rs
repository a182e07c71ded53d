//! Loopback servers that stand in for AWS, and take next to no time of their own.

use std::{
    io,
    net::SocketAddr,
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::Result;
use axum::{Router, serve::Listener};
use rustls::{
    ServerConfig,
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
};
use tokio::{
    net::{TcpListener, TcpStream},
    runtime::Runtime,
};
use tokio_rustls::{TlsAcceptor, server::TlsStream};

use crate::process::{command, output};

/// Its servers stop when it is dropped.
pub struct Stubs(Runtime);

impl Stubs {
    pub fn new() -> Result<Self> {
        Ok(Self(tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build()?))
    }

    /// Serves `routes`, and gives their URL.
    pub fn http(&self, routes: Router) -> Result<String> {
        let listener = self.listen()?;
        let url = format!("http://{}", listener.local_addr()?);
        self.0.spawn(axum::serve(listener, routes).into_future());
        Ok(url)
    }

    /// Serves `routes` over TLS, and gives their URL and the certificate to trust, which is made in `folder`.
    pub fn https(&self, routes: Router, folder: &Path) -> Result<(String, PathBuf)> {
        let request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem \
            -subj /CN=stub -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=critical,CA:FALSE";
        output(command("openssl", folder).args(request.split_whitespace()))?;
        let certificate = folder.join("cert.pem");
        let config = ServerConfig::builder_with_provider(Arc::new(rustls::crypto::aws_lc_rs::default_provider()));
        let config = config.with_safe_default_protocol_versions()?.with_no_client_auth().with_single_cert(
            vec![CertificateDer::from_pem_file(&certificate)?],
            PrivateKeyDer::from_pem_file(folder.join("key.pem"))?,
        )?;
        let listener = Secure(self.listen()?, Arc::new(config).into());
        let url = format!("https://{}", listener.local_addr()?);
        self.0.spawn(axum::serve(listener, routes).into_future());
        Ok((url, certificate))
    }

    fn listen(&self) -> io::Result<Plain> {
        self.0.block_on(TcpListener::bind("127.0.0.1:0")).map(Plain)
    }
}

/// What keeps an AWS SDK to the stub at `endpoint`.
pub fn aws_settings(endpoint: &str) -> [(&'static str, &str); 7] {
    [
        ("AWS_ENDPOINT_URL", endpoint),
        ("AWS_EC2_METADATA_DISABLED", "true"),
        ("AWS_ACCESS_KEY_ID", "test"),
        ("AWS_SECRET_ACCESS_KEY", "test"),
        ("AWS_REGION", "us-east-1"),
        ("ZAP_TABLE", "zap"),
        ("ZAP_BUCKET", "zap"),
    ]
}

struct Plain(TcpListener);

impl Listener for Plain {
    type Io = TcpStream;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (TcpStream, SocketAddr) {
        let (stream, address) = Listener::accept(&mut self.0).await;
        // A delayed acknowledgement would add 40 ms to a figure of five.
        let _ = stream.set_nodelay(true);
        (stream, address)
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        self.0.local_addr()
    }
}

struct Secure(Plain, TlsAcceptor);

impl Listener for Secure {
    type Io = TlsStream<TcpStream>;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (Self::Io, SocketAddr) {
        loop {
            let (stream, address) = self.0.accept().await;
            if let Ok(stream) = self.1.accept(stream).await {
                return (stream, address);
            }
        }
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        self.0.local_addr()
    }
}
