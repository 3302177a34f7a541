package main

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"time"

	"irondoor/bench/load"
)

const (
	openSite    = "open"    // It names no group.
	membersSite = "members" // It admits the group members, and shuts out banned.

	removalTarget  = 5 * time.Second
	followPatience = time.Minute
	// Asking more often would take from the logins that are measured meanwhile.
	askEvery = 25 * time.Millisecond
)

// community is a rig that follows a whitelist, and has both sites.
type community struct {
	*rig
	list    *whitelist
	members []session // Tokens for membersSite, of the rig's live players.
}

func measureGroups(ctx context.Context, shared *rig) ([]row, error) {
	rows, err := measureFirstReading(ctx, shared)
	if err != nil {
		return nil, err
	}
	o := shared.options
	o.Tokens = min(max(o.Tokens, o.Rounds+1), o.GroupSize/2) // Each round removes one, and one stays.
	r, err := newRig(ctx, o, shared.engine)
	if err != nil {
		return nil, err
	}
	defer r.close()
	c := &community{rig: r}
	if err := c.open(ctx); err != nil {
		return nil, fmt.Errorf("%w\n%s", err, r.server.logTail())
	}
	// The writes are counted last, since their triggers would slow the rest.
	for _, measure := range []func(context.Context) (row, error){c.measureChecks, c.measureRemoval, c.measureLogins, c.countWrites} {
		measured, err := measure(ctx)
		if err != nil {
			return nil, fmt.Errorf("%w\n%s", err, r.server.logTail())
		}
		rows = append(rows, measured)
	}
	return rows, c.expectMembers(ctx, c.list)
}

func (c *community) open(ctx context.Context) error {
	live, err := c.sessions(ctx)
	if err != nil {
		return err
	}
	// A group cannot pass its limit, so the list leaves room for those who are added.
	if c.list, err = newWhitelist(c.Dir, c.GroupSize-c.Rounds-2, live); err != nil {
		return err
	}
	c.flags = []string{"--follow", c.list.folder}
	add := func(slug string, flags ...string) error {
		_, _, err := c.runCommand(ctx, append([]string{"service", "add", slug, "--name", slug,
			"--redirect", siteRedirect, "--permission", "profile:read", "--database", c.database}, flags...)...)
		return err
	}
	if err := c.restart(ctx); err != nil {
		return err
	}
	if err := cmp.Or(add(openSite), add(membersSite, "--group", "members", "--deny-group", "banned")); err != nil {
		return err
	}
	c.members, err = c.enterAll(ctx, membersSite)
	return err
}

// entry is the request that trades a player's token for a site's.
func (s session) entry(slug string) []byte {
	body := fmt.Sprintf(`{"service":%q,"redirect":%q}`, slug, siteRedirect)
	return fmt.Appendf(nil, "POST /v1/auth/service/token%sAuthorization: Bearer %s\r\nContent-Type: application/json\r\nContent-Length: %d\r\n\r\n%s",
		protocol, s.token, len(body), body)
}

// enterAll gets each live player a token for a site, and has it checked once.
func (c *community) enterAll(ctx context.Context, slug string) ([]session, error) {
	entered := make([]session, len(c.live))
	_, err := load.Times(ctx, c.server.address, len(entered), func(conn *load.Conn, n int) error {
		response, err := conn.Do(c.live[n].entry(slug))
		if err = cmp.Or(err, response.Expect(http.StatusOK, nil)); err != nil {
			return fmt.Errorf("enter the site %s: %w", slug, err)
		}
		token, err := field(response.Body, "accessToken")
		if err != nil {
			return err
		}
		entered[n] = session{c.live[n].player, string(token), authorized("GET /auth/verify?service="+slug, string(token))}
		return checkEach(entered)(conn, n)
	})
	return entered, err
}

func (c *community) measureChecks(ctx context.Context) (row, error) {
	open, err := c.enterAll(ctx, openSite)
	if err != nil {
		return row{}, err
	}
	result, err := compare(ctx, c.Rounds, c.timed(c.server, checkEach(c.members)), c.timed(c.server, checkEach(open)))
	if err != nil {
		return row{}, fmt.Errorf("token check: %w", err)
	}
	return result.row("Token check, service with groups", "without", 0.95), nil
}

// measureRemoval judges the slowest removal, on two replicas of which only the first has the folder.
func (c *community) measureRemoval(ctx context.Context) (row, error) {
	second := &rig{options: c.options, engine: c.engine, database: c.database, mojang: c.mojang}
	err := second.startServer(ctx)
	if second.server != nil {
		defer second.server.stop()
	}
	if err != nil {
		return row{}, fmt.Errorf("second replica: %w", err)
	}
	var replicas [2]*load.Conn
	for i, p := range []*process{c.server, second.server} {
		if replicas[i], err = load.Dial(p.address); err != nil {
			return row{}, err
		}
		defer replicas[i].Close()
	}
	var slowest time.Duration
	for _, leaver := range c.members[1 : c.Rounds+1] {
		took, err := c.remove(ctx, replicas, leaver, c.members[0])
		if err != nil {
			return row{}, fmt.Errorf("remove %s: %w", leaver.name, err)
		}
		slowest = max(slowest, took)
	}
	return delayRow(fmt.Sprintf("Removed from %d, until both replicas refuse", c.GroupSize), slowest, removalTarget), nil
}

func (c *community) remove(ctx context.Context, replicas [2]*load.Conn, leaver, stayer session) (time.Duration, error) {
	for _, conn := range replicas { // So that each remembers the token as good.
		if err := expect(conn, leaver.check, http.StatusOK, leaver.subject); err != nil {
			return 0, err
		}
	}
	c.list.remove(leaver.name)
	start, err := c.list.save()
	if err != nil {
		return 0, err
	}
	for _, conn := range replicas {
		if err := awaitTurn(ctx, conn, leaver.check, load.Response{Status: http.StatusOK, Body: leaver.subject}, http.StatusUnauthorized); err != nil {
			return 0, err
		}
		if err := expect(conn, stayer.check, http.StatusOK, stayer.subject); err != nil {
			return 0, fmt.Errorf("a player who stays: %w", err)
		}
	}
	return time.Since(start), nil
}

// awaitTurn repeats a request until it gets the status after. Each earlier answer must hold before.
func awaitTurn(ctx context.Context, conn *load.Conn, request []byte, before load.Response, after int) error {
	ctx, cancel := context.WithTimeout(ctx, followPatience)
	defer cancel()
	for ; ctx.Err() == nil; time.Sleep(askEvery) {
		response, err := conn.Do(request)
		if err != nil || response.Status == after {
			return err
		}
		if err := response.Expect(before.Status, before.Body); err != nil {
			return err
		}
	}
	return fmt.Errorf("the change never counted: %w", ctx.Err())
}
