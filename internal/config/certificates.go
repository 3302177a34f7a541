package config

import (
	"cmp"
	"crypto/rsa"
	"os"

	"irondoor/internal/identity/certificate"
)

// Certificates is the settings of certificate login.
type Certificates struct {
	On   bool
	Keys []*rsa.PublicKey // from the operator's file; without one, they are fetched
}

func (c *Config) resolveCertificates(p *parser) {
	const name = "IRONDOOR_CERTIFICATE_KEYS_FILE"
	c.Certificates.On = p.boolean("IRONDOOR_CERTIFICATE_LOGIN", cmp.Or(c.settings.CertificateLogin, "true"))
	if c.settings.CertificateKeysFile == "" {
		if c.Certificates.On && c.settings.CertificateLogin == "" && c.settings.MinecraftServicesURL == "" && c.Upstreams.SessionServer != MojangSessionServer {
			c.Warnings = append(c.Warnings, "Mojang's certificates are accepted beside another session server; "+
				"set IRONDOOR_CERTIFICATE_LOGIN to false, or to true if that is meant")
		}
		return
	}
	file, err := os.ReadFile(c.settings.CertificateKeysFile)
	if err == nil {
		c.Certificates.Keys, err = certificate.ParseIssuers(file)
	}
	if err != nil {
		p.fail(name, "%v", err)
	}
}
