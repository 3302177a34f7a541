package setup

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strconv"

	"irondoor/internal/identity"
)

// This file chooses the settings that the owner is not asked for.

// freePort returns the first port from a number on that neither a running program, nor the
// map, nor a followed game server that is stopped just now will want.
func (p *Plan) freePort(host string, from int) string {
	taken := p.takenPorts()
	for _, address := range []string{p.Upstream, "//" + p.Value("IRONDOOR_LISTEN")} {
		if u, err := url.Parse(address); err == nil {
			taken = append(taken, u.Port())
		}
	}
	for port := from; port < from+100; port++ {
		address := net.JoinHostPort(host, strconv.Itoa(port))
		if slices.Contains(taken, strconv.Itoa(port)) {
			continue
		}
		if listener, err := net.Listen("tcp", address); err == nil && listener.Close() == nil {
			return address
		}
	}
	return net.JoinHostPort(host, strconv.Itoa(from)) // the start will say what is wrong
}

// listenBehindProxy sets where plain HTTP is served, when Irondoor has no HTTPS of its own.
func (p *Plan) listenBehindProxy() error {
	if public, _ := url.Parse(p.PublicURL()); p.Local() { // a try on this machine, with no proxy
		return p.file.Set("IRONDOOR_LISTEN", "127.0.0.1:"+cmp.Or(public.Port(), "80"))
	}
	return errors.Join(
		p.file.Set("IRONDOOR_LISTEN", p.freePort("127.0.0.1", 8080)),
		p.setIfEmpty("IRONDOOR_TRUSTED_PROXIES", "127.0.0.1"),
	)
}

// Local reports whether the public URL is one that only this machine can open.
func (p *Plan) Local() bool {
	public, err := url.Parse(p.PublicURL())
	return err == nil && public.Scheme == "http" && identity.IsLocalName(public.Hostname())
}

func (p *Plan) setIfEmpty(name, value string) error {
	if p.file.Values[name] != "" {
		return nil
	}
	return p.file.Set(name, value)
}

// addDefaults gives a new community what it gets unasked.
func (p *Plan) addDefaults() error {
	if err := p.setIfEmpty("IRONDOOR_PUBLIC_URL", p.PublicURL()); err != nil {
		return err
	}
	if err := p.setIfEmpty("IRONDOOR_REGISTRATION", "admins"); err != nil {
		return err
	}
	if p.file.Values["IRONDOOR_LISTEN"] == "" {
		if err := p.listenBehindProxy(); err != nil {
			return err
		}
	}
	if p.file.Values["IRONDOOR_GAME_LISTEN"] == "" {
		address := p.freePort("", 25566) // 25565 is the game server's own
		if err := p.file.Set("IRONDOOR_GAME_LISTEN", address); err != nil {
			return err
		}
	}
	if p.inFile("IRONDOOR_SECRET") || p.Value("IRONDOOR_SECRET")+p.Value("IRONDOOR_SECRET_FILE") != "" {
		return nil
	}
	if p.hasKeys {
		return fmt.Errorf("the database's keys are sealed under a secret that %s lacks: add it as IRONDOOR_SECRET", p.Path)
	}
	return p.file.Set("IRONDOOR_SECRET", identity.NewSecret())
}
