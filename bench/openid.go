package main

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"runtime"

	"irondoor/bench/load"
)

const (
	// usesEach is Irondoor's limit on the refreshes of one session. That on a player's new sessions is higher.
	usesEach = 100
	// signaturesEach is more RS256 signatures than a core makes in a second, and so bounds both rates.
	signaturesEach = 2000
)

// measureOpenID compares the code flow and the refresh with oidc-provider's, for the same players.
func measureOpenID(ctx context.Context, shared *rig) ([]row, error) {
	return withDeployment(ctx, shared, func(d *deployment) (rows []row, err error) {
		d.limited = false
		if err := d.restart(ctx); err != nil {
			return nil, err
		}
		players, err := d.consentingPlayers(ctx)
		if err != nil {
			return nil, err
		}
		provider, peers, err := d.startOpenIDProvider(ctx, players)
		if err != nil {
			return nil, err
		}
		defer provider.stop()

		warmUp := 5000
		if d.Quick {
			warmUp = 300
		}
		ours, theirs := newApp(d.site, players), newApp(d.site, peers)
		for _, w := range []struct {
			name         string
			ours, theirs load.Operation
		}{
			{"Code flow of a signed-in player", ours.inTurn(ours.codeFlow), theirs.inTurn(theirs.codeFlow)},
			{"Refresh with rotation", ours.inTurn(ours.refresh), theirs.inTurn(theirs.refresh)},
		} {
			// Node's compiler needs more than one round to warm up.
			if _, err := load.Times(ctx, provider.address, warmUp, w.theirs); err != nil {
				return nil, fmt.Errorf("%s, oidc-provider: %w", w.name, err)
			}
			result, err := compare(ctx, d.Rounds, d.timed(d.server, w.ours), d.timed(provider, w.theirs))
			if err != nil {
				return nil, fmt.Errorf("%s: %w", w.name, err)
			}
			rows = append(rows, result.row(w.name, "oidc-provider, in memory", 1))
		}
		return rows, nil
	})
}

// consentingPlayers signs in so many players that the rounds take none of them to a limit.
func (d *deployment) consentingPlayers(ctx context.Context) ([]appUser, error) {
	most := float64((d.Rounds+1)*signaturesEach*min(runtime.NumCPU(), load.Connections)) * d.Length.Seconds()
	players := make([]appUser, max(4*load.Connections, int(most)/usesEach+1))
	for i := range players {
		v := d.newVisitor(net.IPv4(127, 0, 0, 1))
		if err := v.signIn(ctx, d.newPlayer().name); err != nil {
			return nil, err
		}
		refreshToken, err := v.authorize(ctx, d.site)
		if err != nil {
			return nil, err
		}
		players[i] = appUser{ID: v.id, Cookies: (&member{browser: v.client}).cookies("127.0.0.1:8080"), RefreshToken: refreshToken}
	}
	return players, nil
}

// startOpenIDProvider returns the provider, and the same players as it knows them.
func (d *deployment) startOpenIDProvider(ctx context.Context, players []appUser) (*process, []appUser, error) {
	dir, err := installProvider(ctx)
	if err != nil {
		return nil, nil, err
	}
	subjects := make([]string, len(players))
	for i, p := range players {
		subjects[i] = p.ID
	}
	setup, err := json.Marshal(map[string]any{"clientId": d.site.Slug, "secret": d.site.Secret, "redirect": siteRedirect, "subjects": subjects})
	if err == nil {
		err = os.WriteFile(filepath.Join(d.Dir, "setup.json"), setup, 0o600)
	}
	if err != nil {
		return nil, nil, err
	}
	provider, err := startProcess(ctx, d.Dir, filepath.Join(dir, "node_modules/node/bin/node"), filepath.Join(dir, "openid.js"), "setup.json", "players.json")
	if err != nil {
		return nil, nil, err
	}
	var peers []appUser
	written, err := os.ReadFile(filepath.Join(d.Dir, "players.json"))
	if err == nil {
		err = json.Unmarshal(written, &peers)
	}
	if err != nil {
		provider.stop()
		return nil, nil, err
	}
	return provider, peers, nil
}
