package doctor

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/oauth2"

	"irondoor/internal/config"
	"irondoor/internal/upstream"
	"irondoor/internal/upstream/microsoft"
	"irondoor/internal/upstream/mojang"
)

// unusedServerID has the form of a real one, and nobody has joined it.
const unusedServerID = "0000000000000000000000000000000000000000"

type prober struct {
	cfg  *config.Config
	http *upstream.Client
	now  func() time.Time
}

// examineUpstreams asks all at once, so that hanging ones cost one wait in all.
func examineUpstreams(ctx context.Context, cfg *config.Config, now func() time.Time) []Finding {
	p := prober{cfg, upstream.New(), now}
	defer p.http.Close()
	probes := []func(context.Context) []Finding{p.hasJoined, p.clock}
	if cfg.Certificates.On && cfg.Certificates.Keys == nil {
		probes = append(probes, p.publicKeys)
	}
	if cfg.Microsoft.On() {
		probes = append(probes, p.microsoft,
			p.hop("Xbox Live", "IRONDOOR_XBOX_USER_URL", cfg.Upstreams.XboxUser+"/user/authenticate"),
			p.hop("XSTS", "IRONDOOR_XBOX_XSTS_URL", cfg.Upstreams.XboxXSTS+"/xsts/authorize"),
			p.hop("Minecraft login", "IRONDOOR_MINECRAFT_SERVICES_URL", cfg.Upstreams.MinecraftServices+"/authentication/login_with_xbox"))
	}
	ctx, cancel := context.WithTimeout(ctx, upstream.Patience)
	defer cancel()
	results := make([][]Finding, len(probes))
	var group sync.WaitGroup
	for i, probe := range probes {
		group.Go(func() { results[i] = probe(ctx) })
	}
	group.Wait()
	return slices.Concat(results...)
}

func unreachable(check, setting string, err error) []Finding {
	return []Finding{{check, Failure, cause(err),
		"Check " + setting + ", and this host's DNS, firewall and HTTPS_PROXY. An outage or throttling passes by itself."}}
}

func (p prober) hasJoined(ctx context.Context) []Finding {
	client := mojang.New(p.http, p.cfg.Upstreams)
	_, err := client.HasJoined(ctx, "Steve", unusedServerID, netip.Addr{})
	switch {
	case err == nil:
		return []Finding{{"hasJoined", Failure, "it confirms a join that never happened, so anyone can log in as anyone",
			"Set IRONDOOR_SESSION_SERVER_URL to a server that checks joins."}}
	case !errors.Is(err, mojang.ErrNotJoined):
		return unreachable("hasJoined", "IRONDOOR_SESSION_SERVER_URL", err)
	case !client.Official():
		return []Finding{{"hasJoined", Warning, "it answers, but is not Mojang's, and some servers let users choose their UUID, an admin's included",
			"Unset IRONDOOR_SESSION_SERVER_URL, unless you trust that server."}}
	}
	return []Finding{{"hasJoined", OK, "it answers", ""}}
}

// clock reads the Date of hasJoined, because a cache may answer other routes with an old one.
func (p prober) clock(ctx context.Context) []Finding {
	reply, err := p.send(ctx, http.MethodGet, p.cfg.Upstreams.SessionServer+"/session/minecraft/hasJoined?username=Steve&serverId="+unusedServerID, "")
	date, dateErr := http.ParseTime(reply.Header.Get("Date"))
	if err != nil || dateErr != nil {
		return []Finding{{"clock", Warning, "the session server gave no time to compare with", "See that this machine keeps its time by NTP."}}
	}
	return []Finding{compareClock("the session server", date.Sub(p.now()))}
}

func (p prober) publicKeys(ctx context.Context) []Finding {
	keys, _, err := mojang.New(p.http, p.cfg.Upstreams).PublicKeys(ctx)
	if err != nil {
		findings := unreachable("public keys", "IRONDOOR_MINECRAFT_SERVICES_URL", err)
		findings[0].Remedy += " IRONDOOR_CERTIFICATE_KEYS_FILE does without this call."
		return findings
	}
	return []Finding{{"public keys", OK, fmt.Sprintf("%d sign players' certificates", len(keys)), ""}}
}

// microsoft redeems a made-up code. All is well if only the code is refused.
func (p prober) microsoft(ctx context.Context) []Finding {
	_, err := microsoft.New(p.http, p.cfg).Profile(ctx, "irondoor-doctor", oauth2.GenerateVerifier())
	refusal, refused := errors.AsType[*microsoft.TokenError](err)
	_, misconfigured := errors.AsType[*microsoft.AppError](err)
	switch {
	case err == nil:
		return unreachable("Microsoft", "IRONDOOR_MICROSOFT_URL", errors.New("it accepted a made-up code"))
	case refused && refusal.Code == "invalid_grant":
		return []Finding{{"Microsoft", OK, "the token route has no complaint about the app; only a sign-in proves its secret and Mojang's approval", ""}}
	case misconfigured:
		return []Finding{{"Microsoft", Failure, cause(err), "Compare the settings with the app's registration in Azure."}}
	}
	return unreachable("Microsoft", "IRONDOOR_MICROSOFT_URL", err)
}

// hop sends no credentials, so a route that works refuses it.
func (p prober) hop(check, setting, url string) func(context.Context) []Finding {
	return func(ctx context.Context) []Finding {
		reply, err := p.send(ctx, http.MethodPost, url, "{}")
		if err == nil && reply.Status != http.StatusBadRequest && reply.Status != http.StatusUnauthorized {
			err = reply.Unexpected(check)
		}
		if err != nil {
			return unreachable(check, setting, err)
		}
		return []Finding{{check, OK, "it answers", ""}}
	}
}

func (p prober) send(ctx context.Context, method, url, body string) (upstream.Reply, error) {
	req, err := http.NewRequestWithContext(ctx, method, url, strings.NewReader(body))
	if err != nil {
		return upstream.Reply{}, err
	}
	req.Header.Set("Content-Type", "application/json")
	req.Header.Set("Accept", "application/json")
	return p.http.Do(req)
}
