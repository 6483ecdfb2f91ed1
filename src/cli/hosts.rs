//! Reads the file that lists a cluster's processes.

use std::path::Path;

use tertium_diagnostics::{Code, Diagnostic, counted};

/// One `host:port` for each process, of which `process` must be one.
pub fn addresses(path: &Path, process: usize) -> Result<Vec<String>, Diagnostic> {
    let name = path.to_string_lossy();
    let fault = |message: String, help: &str, line| Diagnostic::new(Code::Cluster, message, help).in_file(&*name, line);
    let mut addresses = Vec::new();
    for (line, number) in tertium_tables::read_text(&name)?.lines().zip(1..) {
        let address = line.split('#').next().unwrap_or_default().trim().to_owned();
        match address.rsplit_once(':') {
            _ if address.is_empty() => {}
            _ if addresses.contains(&address) => {
                return Err(fault(
                    format!("`{address}` is listed twice"),
                    "give each process a port of its own",
                    Some(number),
                ));
            }
            Some((host, port)) if !host.is_empty() && port.parse::<u16>().is_ok_and(|port| port > 0) => {
                addresses.push(address)
            }
            _ => {
                return Err(fault(
                    format!("`{address}` is not an address"),
                    "write a host and a port, as in 127.0.0.1:2101",
                    Some(number),
                ));
            }
        }
    }
    if process >= addresses.len() {
        let message = format!("there is no process {process}: this file lists {}", counted(addresses.len(), "host"));
        return Err(fault(message, "count processes from 0", None));
    }
    Ok(addresses)
}
