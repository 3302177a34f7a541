package setup

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"

	"irondoor/internal/config"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
)

// This file checks each of the owner's answers as it is given.

// withScheme lets an owner type only a host name. A name of this machine has no certificate.
func withScheme(scheme, text string) string {
	if text = strings.TrimSpace(text); text == "" || strings.Contains(text, "://") {
		return text
	}
	if u, err := url.Parse("//" + text); err == nil && identity.IsLocalName(u.Hostname()) {
		scheme = "http"
	}
	return scheme + "://" + text
}

// webAddress reads an address that players will open. A lone word is more likely
// the answer to another question than a host, unless it comes with a scheme.
func webAddress(text string) (string, error) {
	address := withScheme("https", text)
	if address == "" || address != strings.TrimSpace(text) && !strings.ContainsAny(text, ".[") && strings.HasPrefix(address, "https:") {
		return "", errors.New("the address needs a whole host name, with your domain in it")
	}
	return address, nil
}

// SetPublicURL takes the address of the sign-in pages.
func (p *Plan) SetPublicURL(text string) error {
	address, err := webAddress(text)
	if err != nil {
		return err
	}
	u, err := registry.ParseOrigin(address)
	if err != nil {
		return fmt.Errorf("the address %s", strings.Replace(err.Error(), "map.example", "auth.example", 1))
	}
	if err := p.file.Set("IRONDOOR_PUBLIC_URL", identity.Origin(u)); err != nil {
		return err
	}
	if p.storedURL != "" && p.storedURL != identity.Origin(u) {
		p.Notes = append(p.Notes, "The public URL changes from "+p.storedURL+", so the next start signs everyone out.")
	}
	return nil
}

// SetName takes the community's name.
func (p *Plan) SetName(name string) error {
	if _, err := (config.Settings{Name: name}).Resolve(); err != nil {
		return errors.New("the name must be one line of at most 60 characters, in the encoding UTF-8")
	}
	return p.file.Set("IRONDOOR_NAME", strings.TrimSpace(name))
}

// SetSite takes the address at which players open the map.
func (p *Plan) SetSite(text string) error {
	if text == "" && p.hasMap {
		return fmt.Errorf("setup removes no site: `irondoor service delete %s` does", Slug)
	} else if text == "" {
		return nil
	}
	site, err := webAddress(text)
	if err != nil {
		return err
	}
	if site, err = registry.CheckSiteURL(site, p.PublicURL()); err != nil {
		return err
	}
	for _, other := range p.otherSites {
		if identity.HostOf(other.SiteURL) == identity.HostOf(site) {
			return fmt.Errorf("%s belongs to the service %s already", other.SiteURL, other.Slug)
		}
	}
	p.Site, p.mapChanged = site, true
	return nil
}

// SetUpstream takes the address at which the map really runs, or only its port.
func (p *Plan) SetUpstream(text string) error {
	if text == "" {
		p.Upstream, p.mapChanged = "", p.Site != ""
		return nil
	}
	if strings.Trim(text, "0123456789") == "" {
		text = "127.0.0.1:" + text
	}
	u, err := registry.ParseOrigin(withScheme("http", text))
	switch {
	case err != nil:
		return fmt.Errorf("the address %w", err)
	case p.Site == "":
		return errors.New("an upstream needs a site: give --site too")
	case identity.Origin(u) == p.Site || identity.Origin(u) == p.PublicURL():
		return errors.New("that is an address for players: give the one at which the map itself listens, such as http://127.0.0.1:8100")
	}
	p.Upstream, p.mapChanged = identity.Origin(u), true
	return nil
}

// SetHTTPS says whether Irondoor gets certificates and serves HTTPS itself.
func (p *Plan) SetHTTPS(on bool) error {
	was := p.file.Values["IRONDOOR_HTTPS_LISTEN"] != ""
	if !on && was {
		return errors.Join(p.file.Set("IRONDOOR_HTTPS_LISTEN", ""), p.listenBehindProxy())
	}
	if !on || was {
		return nil
	}
	if _, err := (config.Settings{PublicURL: p.PublicURL(), HTTPSListen: ":443"}).Resolve(); err != nil {
		return errors.New("for HTTPS, the public URL must be https and a name of yours, such as https://auth.example.org")
	}
	public, _ := url.Parse(p.PublicURL()) // it has just been checked
	return errors.Join(
		p.file.Set("IRONDOOR_HTTPS_LISTEN", net.JoinHostPort("", cmp.Or(public.Port(), "443"))),
		p.file.Set("IRONDOOR_LISTEN", ":80"),
	)
}
