package config

import (
	"cmp"
	"fmt"
	"net/url"
	"strconv"
	"strings"
)

// Summary lists the values in force as pairs of a label and a value, the public
// URL first. It holds no secret.
func (c *Config) Summary() [][]string {
	limit := "off"
	if c.RateLimit > 0 {
		limit = fmt.Sprintf("%d a minute from one address", c.RateLimit)
	}
	microsoft := "off"
	if c.Microsoft.On() {
		microsoft = "calls back to " + c.Microsoft.RedirectURI
	}
	var platforms []string
	for _, name := range c.PlatformNames() {
		platforms = append(platforms, name+"="+c.Platforms[name])
	}
	var folders []string
	for _, game := range c.Follow {
		folders = append(folders, strings.TrimPrefix(game.Name+"="+game.Folder, "="))
	}
	return [][]string{
		{"Public URL", c.Origin},
		{"Database", c.DatabaseName()},
		{"Name", c.Community.Name},
		{"HTTPS", cmp.Or(c.HTTPS.Listen, "off")},
		{"Session server", c.Upstreams.SessionServer},
		{"Microsoft sign-in", microsoft},
		{"Game codes", cmp.Or(c.Game.Address, "off")},
		{"Followed games", joined(folders)},
		{"Certificate login", strconv.FormatBool(c.Certificates.On)},
		{"Platforms", joined(platforms)},
		{"Redirect hosts", joined(c.RedirectHosts)},
		{"Cookie domain", cmp.Or(c.CookieDomain, "this host only")},
		{"Scopes", joined(c.Catalogue.Names)},
		{"Default scopes", joined(c.Catalogue.Defaults)},
		{"Admins", joined(c.Admins)},
		{"Trusted proxies", joined(c.TrustedProxies)},
		{"Rate limit", limit},
		{"Keys sealed", strconv.FormatBool(c.Secret != "")},
		{"History", fmt.Sprintf("%.0f days", c.History.Hours()/24)},
		{"Metrics", cmp.Or(c.MetricsListen, "off")},
		{"Check IP", strconv.FormatBool(c.CheckIP)},
	}
}

// DatabaseName names the database without its credentials.
func (c *Config) DatabaseName() string {
	if u, err := url.Parse(c.Database); err == nil && strings.Contains(c.Database, "://") {
		return u.Scheme + "://" + u.Host + u.Path
	}
	return c.Database
}

func joined[T any](values []T) string {
	texts := make([]string, len(values))
	for i, value := range values {
		texts[i] = fmt.Sprint(value)
	}
	return cmp.Or(strings.Join(texts, ", "), "none")
}
