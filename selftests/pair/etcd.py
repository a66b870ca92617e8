# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""A real etcd in a namespace, with one port in the clear and one that wants certificates."""

import subprocess

PLAIN, SECURE = 2379, 2443


class Etcd:
    def __init__(self, folder, namespace, host):
        self.folder, self.namespace = folder, namespace
        self.url, self.secure_url = f"http://{host}:{PLAIN}", f"https://{host}:{SECURE}"
        folder.mkdir()
        signed = "-CA ca.crt -CAkey ca.key -addext subjectAltName="
        for name, options in [("ca", ""), ("stranger", ""), ("etcd", f"{signed}IP:{host}"),
                              ("plc", f"{signed}DNS:plc.invalid")]:
            self._openssl("req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 "
                          f"-subj /CN={name} -keyout {name}.key -out {name}.crt {options}")
        self._openssl("pkey -in plc.key -aes128 -passout pass:phrase -out locked.key")
        self.start()

    def _openssl(self, words):
        subprocess.run(["openssl", *words.split()], cwd=self.folder, check=True,
                       capture_output=True, timeout=60)

    def start(self):
        with (self.folder / "etcd.txt").open("ab") as log:
            self.process = subprocess.Popen(
                [*self.namespace.wrapper, "etcd", "--data-dir=data", "--unsafe-no-fsync",
                 "--heartbeat-interval=10", "--election-timeout=100",
                 f"--listen-client-urls={self.url},{self.secure_url}",
                 f"--advertise-client-urls={self.url}", "--cert-file=etcd.crt",
                 "--key-file=etcd.key", "--trusted-ca-file=ca.crt", "--client-cert-auth"],
                cwd=self.folder, stdout=log, stderr=log)
        self.ask("--dial-timeout=60s", "--command-timeout=60s", "get", "/")

    def close(self):
        self.process.kill()
        self.process.wait()

    def ask(self, *words):
        return self.namespace.run("env", "no_proxy=*", "NO_PROXY=*", "etcdctl",
                                  f"--endpoints={self.url}", *words)

    def value(self, name):
        return self.ask("get", "--print-value-only", f"/holdfast/{name}").strip()
