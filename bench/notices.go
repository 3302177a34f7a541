package main

import (
	"cmp"
	"context"
	"database/sql"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"time"

	"irondoor/bench/load"
)

const (
	healthyApp = "healthy"
	hangingApp = "hanging"
	// outcasts is the group that both apps shut out.
	outcasts = "outcasts"

	banNoticeTarget = 2 * time.Second
	burstTarget     = time.Minute
	quickBurst      = 500
)

// notifying is a rig with two apps that take logout notices, of which one never answers.
type notifying struct {
	*rig
	app *inbox
}

func measureNotices(ctx context.Context, shared *rig) ([]row, error) {
	o := shared.options
	if o.Quick {
		o.Tokens = min(o.Tokens, quickBurst)
	}
	r, err := newRig(ctx, o, shared.engine)
	if err != nil {
		return nil, err
	}
	defer r.close()
	hanging, err := r.startSelf(ctx, "hanging")
	if err != nil {
		return nil, err
	}
	defer hanging.stop()
	n := &notifying{rig: r, app: newInbox()}
	healthy := httptest.NewServer(n.app)
	defer healthy.Close()

	rows, err := n.measure(ctx, map[string]string{healthyApp: healthy.URL, hangingApp: "http://" + hanging.address})
	if err != nil {
		return nil, fmt.Errorf("%w\n%s", err, r.server.logTail())
	}
	return rows, nil
}

func (n *notifying) measure(ctx context.Context, apps map[string]string) ([]row, error) {
	oneStranger, err := newWhitelist(n.Dir, 1, nil)
	if err != nil {
		return nil, err
	}
	if err := n.shutOut(ctx, oneStranger); err != nil {
		return nil, err
	}
	for slug, address := range apps {
		if _, _, err := n.runCommand(ctx, "service", "add", slug, "--name", slug, "--redirect", siteRedirect, "--permission", "profile:read",
			"--deny-group", outcasts, "--backchannel-logout", address, "--database", n.database); err != nil {
			return nil, err
		}
	}
	ban, err := n.measureBans(ctx)
	if err != nil {
		return nil, fmt.Errorf("bans: %w", err)
	}
	burst, err := n.measureBurst(ctx)
	if err != nil {
		return nil, fmt.Errorf("many sessions at once: %w", err)
	}
	return append([]row{ban}, burst...), cmp.Or(n.app.verify(ctx, n.server.address), n.expectWaiting(ctx, n.Rounds+n.Tokens))
}

func (n *notifying) shutOut(ctx context.Context, list *whitelist) error {
	_, _, err := n.runCommand(ctx, "group", "set", outcasts, filepath.Join(list.folder, "whitelist.json"), "--database", n.database)
	return err
}

// enterBoth opens a player's session at each app, and tells the healthy one to expect its end.
func (n *notifying) enterBoth(conn *load.Conn, s session) error {
	if err := expect(conn, s.entry(hangingApp), http.StatusOK, nil); err != nil {
		return err
	}
	response, err := conn.Do(s.entry(healthyApp))
	if err = cmp.Or(err, response.Expect(http.StatusOK, nil)); err != nil {
		return err
	}
	token, err := field(response.Body, "accessToken")
	if err != nil {
		return err
	}
	return n.app.expect(string(token))
}

// measureBans judges the slowest ban, from the start of its command.
func (n *notifying) measureBans(ctx context.Context) (row, error) {
	conn, err := load.Dial(n.server.address)
	if err != nil {
		return row{}, err
	}
	defer conn.Close()
	var slowest time.Duration
	for range n.Rounds {
		s, err := n.newSession(conn)
		if err == nil {
			err = n.enterBoth(conn, s)
		}
		if err != nil {
			return row{}, err
		}
		start := time.Now()
		if _, _, err := n.runCommand(ctx, "player", "ban", playerID(s.name).String(), "--database", n.database); err != nil {
			return row{}, err
		}
		last, err := n.app.awaitAll(ctx)
		if err != nil {
			return row{}, err
		}
		slowest = max(slowest, last.Sub(start))
	}
	return delayRow("From a ban to its notice at a healthy app", slowest, banNoticeTarget), nil
}

// measureBurst ends every live player's sessions in one transaction. That can be done
// only once, so the logins beside it are compared with rounds before and after.
func (n *notifying) measureBurst(ctx context.Context) ([]row, error) {
	live, err := n.sessions(ctx)
	if err != nil {
		return nil, err
	}
	if _, err := load.Times(ctx, n.server.address, len(live), func(conn *load.Conn, i int) error { return n.enterBoth(conn, live[i]) }); err != nil {
		return nil, err
	}
	everybody, err := newWhitelist(n.Dir, 0, live)
	if err != nil {
		return nil, err
	}
	before, err := n.quietRates(ctx)
	if err != nil {
		return nil, err
	}
	var last time.Time
	start := time.Now()
	rate, err := n.logInDuring(ctx, func() (err error) {
		if err = n.shutOut(ctx, everybody); err == nil {
			last, err = n.app.awaitAll(ctx)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	after, err := n.quietRates(ctx)
	if err != nil {
		return nil, err
	}
	quiet := (median(before) + median(after)) / 2
	logins := comparison{subject: []float64{rate}, baseline: []float64{quiet}, ratios: []float64{rate / quiet}}
	return []row{
		delayRow(fmt.Sprintf("%d notices at once, beside an app that hangs", len(live)), last.Sub(start), burstTarget),
		logins.row("Logins while those notices go out", "before and after", 0.5),
	}, nil
}

func (n *notifying) quietRates(ctx context.Context) (rates []float64, err error) {
	rates = make([]float64, n.Rounds)
	for i := 0; i < len(rates) && err == nil; i++ {
		rates[i], err = n.timed(n.server, n.logInAnother)(ctx)
	}
	return rates, err
}

// expectWaiting fails unless the hanging app's notices are all kept for another try.
func (n *notifying) expectWaiting(ctx context.Context, want int) error {
	return n.withSQL(func(db *sql.DB) error {
		var waiting int
		if err := db.QueryRowContext(ctx, `SELECT COUNT(*) FROM logout_notices WHERE slug = $1`, hangingApp).Scan(&waiting); err != nil || waiting == want {
			return err
		}
		return fmt.Errorf("%d notices wait for the hanging app, want %d", waiting, want)
	})
}
