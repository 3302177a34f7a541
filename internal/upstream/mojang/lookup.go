package mojang

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"irondoor/internal/config"
	"irondoor/internal/identity"
	"irondoor/internal/upstream"
)

const lookUpPath = "/minecraft/profile/lookup/"

// One name outside this rule makes Mojang refuse a whole call for several.
var regularName = regexp.MustCompile(`^\w{1,16}$`)

// LookUp returns the accounts that have these names now. Unknown names are left out.
func (c *Client) LookUp(ctx context.Context, names []string) (found []identity.Profile, err error) {
	if len(names) > 0 && !c.official && c.urls.MinecraftServices == config.MojangServices {
		return nil, identity.BadRequest("The session server is not Mojang's, so Mojang's UUIDs for these names would be strangers'. " +
			"Give UUIDs, or set IRONDOOR_MINECRAFT_SERVICES_URL to match.")
	}
	var regular []string
	var calls [][]string
	for _, name := range names {
		if regularName.MatchString(name) {
			regular = append(regular, name)
		} else {
			calls = append(calls, []string{name})
		}
	}
	for _, asked := range slices.AppendSeq(calls, slices.Chunk(regular, 10)) {
		profiles, err := c.lookUp(ctx, asked)
		if err != nil {
			return nil, err
		}
		found = append(found, profiles...)
	}
	return found, nil
}

func (c *Client) lookUp(ctx context.Context, names []string) (found []identity.Profile, err error) {
	ctx, cancel := context.WithTimeout(ctx, upstream.Patience)
	defer cancel()
	var reply upstream.Reply
	var entries []json.RawMessage
	if len(names) == 1 {
		reply, err = c.get(ctx, &c.services, c.urls.MinecraftServices+lookUpPath+"name/"+url.PathEscape(names[0]))
		if meansNoProfile(reply) || reply.Status == http.StatusBadRequest && json.Valid(reply.Body) {
			return nil, nil
		}
		entries = []json.RawMessage{reply.Body}
	} else if reply, err = c.post(ctx, lookUpPath+"bulk/byname", names); err == nil && json.Unmarshal(reply.Body, &entries) != nil {
		entries = []json.RawMessage{nil}
	}
	if err != nil {
		return nil, Outage(reply, err)
	}
	for _, entry := range entries {
		if p, ok := ParseProfile(entry); ok && slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, p.Name) }) {
			found = append(found, p)
		}
	}
	if reply.Status != http.StatusOK || len(found) != len(entries) { // a stray 403 does not mean "no such player"
		return nil, Outage(reply, reply.Unexpected("Mojang's look-up of names"))
	}
	return found, nil
}

func (c *Client) post(ctx context.Context, path string, names []string) (upstream.Reply, error) {
	body, _ := json.Marshal(names) // strings always encode
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, c.urls.MinecraftServices+path, bytes.NewReader(body))
	if err != nil {
		return upstream.Reply{}, err
	}
	req.Header.Set("Content-Type", "application/json")
	return c.send(&c.services, req)
}
