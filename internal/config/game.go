package config

import (
	"cmp"
	"net"
	"net/url"
	"strings"

	"irondoor/internal/identity"
)

const defaultGamePort = "25565"

// Game is the settings of game codes.
type Game struct {
	Listen  string // empty on a replica that only redeems codes
	Address string // empty if game codes are off
	Name    string
	Admins  bool // a game code confers admin powers
}

func (c *Config) resolveGame(p *parser) {
	s := c.settings
	c.Game = Game{
		Address: strings.TrimSpace(s.GameAddress), Name: cmp.Or(strings.TrimSpace(s.GameName), "Irondoor"),
		Admins: p.boolean("IRONDOOR_ADMIN_BY_GAME_CODE", cmp.Or(s.AdminByGameCode, "false")),
	}
	if !identity.PlainText(c.Game.Name, 45) {
		p.fail("IRONDOOR_GAME_NAME", "the server list shows one line of at most 45 characters")
	}
	if u, err := identity.ParseWebURL("http://" + c.Game.Address); c.Game.Address != "" && (err != nil || u.Host != c.Game.Address) {
		p.fail("IRONDOOR_GAME_ADDRESS", "%q is not an address such as code.example.org or example.org:25566", c.Game.Address)
	}
	if s.GameListen != "" {
		c.Game.Listen = p.address("IRONDOOR_GAME_LISTEN", s.GameListen)
		_, port, _ := net.SplitHostPort(c.Game.Listen)
		if public, err := url.Parse(c.Origin); err == nil && c.Game.Address == "" {
			c.Game.Address = strings.TrimSuffix(net.JoinHostPort(public.Hostname(), port), ":"+defaultGamePort)
		}
		// Players would be told to take their codes to somebody else's site.
		if c.OriginSource == FromOriginal {
			p.fail("IRONDOOR_PUBLIC_URL", "it is required with IRONDOOR_GAME_LISTEN, since the game shows it to players")
		}
	}
	if len(c.Admins) > 0 && !c.Microsoft.On() && !c.Game.Admins {
		c.Warnings = append(c.Warnings, "nobody in IRONDOOR_ADMINS can administer from Dash: that takes a Microsoft sign-in, or IRONDOOR_ADMIN_BY_GAME_CODE")
	}
}
