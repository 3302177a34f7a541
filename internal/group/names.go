package group

import (
	"context"
	"encoding/json"
	"slices"
	"strings"

	"irondoor/internal/group/lists"
	"irondoor/internal/identity"
)

const (
	maxAtOnce = 1000
	// Mojang is reported to allow a host 200 calls in two minutes, and a call takes ten names.
	maxNamesAtOnce = 100
)

// resolve turns UUIDs and names into members. Mojang says who has a name at this moment.
func (g *Groups) resolve(ctx context.Context, players []string) (lists.List, error) {
	type entry struct{ UUID, Name string }
	entries, names := []entry{}, []string{}
	for _, player := range players {
		player = strings.TrimSpace(player)
		if id, ok := identity.ParseUUID(player); ok {
			entries = append(entries, entry{UUID: string(id)})
		} else if identity.ValidName(player) && len(player) < identity.MaxNameLength {
			names = append(names, player)
		} else {
			return lists.List{}, identity.BadRequest("%q is neither a UUID nor a player's name.", identity.Clip(player, 50))
		}
	}
	if len(players) > maxAtOnce || len(names) > maxNamesAtOnce {
		return lists.List{}, identity.BadRequest("Give at most %d UUIDs or %d names at once. For more, use a file.", maxAtOnce, maxNamesAtOnce)
	}
	found, err := g.Mojang.LookUp(ctx, names)
	if err != nil {
		return lists.List{}, err
	}
	for _, profile := range found {
		entries = append(entries, entry{string(profile.ID), profile.Name})
		names = slices.DeleteFunc(names, func(name string) bool { return strings.EqualFold(name, profile.Name) })
	}
	if len(names) > 0 {
		return lists.List{}, identity.Errorf(identity.Invalid, "unknown_player",
			"Mojang knows no Java account called %s, so nothing was changed.", strings.Join(names, ", "))
	}
	content, err := json.Marshal(entries) // the one reader decides which UUIDs are usable
	if err != nil {
		return lists.List{}, err
	}
	return lists.Read(g.Options(maxAtOnce), lists.File{Content: content})
}
