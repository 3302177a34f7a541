package deploy

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/internal/config"
)

// withCloudflareFile follows the manual's steps. The network takes the place of one of Cloudflare's.
func withCloudflareFile(proxy, network string) func(*testing.T, proxySetup) *exec.Cmd {
	return func(t *testing.T, p proxySetup) *exec.Cmd {
		rewrite := func(from, name string, oldNew ...string) {
			text, err := os.ReadFile(from)
			Check(t, err)
			Check(t, os.WriteFile(filepath.Join(p.dir, name), []byte(strings.NewReplacer(oldNew...).Replace(string(text))), 0o600))
		}
		if proxy == "caddy" {
			cmd := caddyCommand(t, p)
			rewrite("../deploy/caddy/cloudflare.caddy", "cloudflare.caddy", "162.158.0.0/15", network, "127.0.0.1:8080", p.irondoor)
			rewrite(filepath.Join(p.dir, "Caddyfile"), "Caddyfile", "# import cloudflare", "import cloudflare")
			return cmd
		}
		cmd := nginxCommand(t, p)
		rewrite("../deploy/nginx/cloudflare.conf", "cloudflare.conf", "162.158.0.0/15", network)
		rewrite(filepath.Join(p.dir, "nginx.conf"), "nginx.conf", "include ", "include cloudflare.conf; include ")
		return cmd
	}
}

func TestDeployBehindCloudflare(t *testing.T) {
	NeedsPrograms(t)
	t.Parallel()
	for _, proxy := range []string{"caddy", "nginx"} {
		for _, tc := range []struct{ name, network, want4, want6 string }{
			{"through Cloudflare", callerAddress + "/32", "203.0.113.5", "2001:db8::5"},
			{"a direct visitor", "162.158.0.0/15", callerAddress, callerAddress},
		} {
			t.Run(proxy+", "+tc.name, func(t *testing.T) {
				w := NewWorld(t)
				w.PublicURL = authSite
				s := w.Start(func(s *config.Settings) { s.TrustedProxies = "127.0.0.1" })
				front, _ := startProxy(w, withCloudflareFile(proxy, tc.network), s.URL, s.URL)
				for claimed, want := range map[string]string{"203.0.113.5": tc.want4, "2001:db8::5": tc.want6, "": callerAddress} {
					// Cloudflare passes on whatever the visitor wrote in X-Forwarded-For.
					caller := front.From("198.51.100.1, 162.158.0.1")
					if claimed != "" {
						caller = caller.With("CF-Connecting-IP", claimed)
					}
					w.Clock.Advance(time.Second)
					Equal(t, "the address for "+claimed, s.History(caller.Login("Steve"), "")[0].IP, want)
				}
			})
		}
	}
}
