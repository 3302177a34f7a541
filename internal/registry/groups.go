package registry

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"irondoor/internal/identity"
	"irondoor/internal/store"
)

// setGroups changes a service's allowed or denied groups, unless names is nil.
func setGroups(by identity.Actor, field *[]string, names []string) error {
	if names = distinct(names); names == nil || slices.Equal(*field, names) {
		return nil
	}
	*field = names
	return by.RequireAdmin()
}

// requireGroups refuses a service that names a group which does not exist.
func requireGroups(ctx context.Context, tx *store.Tx, s identity.Service) error {
	for _, name := range slices.Concat(s.AllowedGroups, s.DeniedGroups) {
		if _, found, err := tx.Group(ctx, name); !found && name != identity.Everyone {
			return cmp.Or[error](err, identity.Errorf(identity.Invalid, "unknown_group",
				"There is no group %q. Make it first, or follow the game server that it belongs to.", identity.Clip(name, 40)))
		}
	}
	return nil
}

// RefusePlayer returns an error unless a service's list and groups let a player in.
func RefusePlayer(ctx context.Context, r store.Reader, s identity.Service, player identity.UUID) error {
	var groups []string
	if len(s.AllowedGroups)+len(s.DeniedGroups) > 0 {
		var err error
		groups, err = r.GroupsOf(ctx, player)
		holds := func(name string) bool { return slices.Contains(groups, name) }
		switch {
		case err != nil:
			return err
		case slices.ContainsFunc(s.DeniedGroups, holds):
			return identity.Errorf(identity.Forbidden, "player_denied",
				"Your account is shut out of %s, for instance by a ban on the game server. If that is a mistake, ask whoever runs it.", s.Name)
		case slices.ContainsFunc(s.AllowedGroups, holds):
			return nil
		}
	}
	if s.Access == identity.AccessEveryone {
		return nil
	}
	if listed, err := r.IsAllowed(ctx, s.ID, player); listed || err != nil {
		return err
	}
	return whyNotListed(ctx, r, s, groups)
}

// whyNotListed tells a player whom the game has banned so, since being added would not help them.
func whyNotListed(ctx context.Context, r store.Reader, s identity.Service, groups []string) error {
	for _, name := range groups {
		game, areBans := strings.CutSuffix(name, "banned")
		if !areBans || !slices.Contains(s.AllowedGroups, game+"members") && !slices.Contains(s.AllowedGroups, game+"ops") {
			continue
		}
		if stored, _, err := r.Group(ctx, name); stored.Followed || err != nil {
			return cmp.Or[error](err, identity.Errorf(identity.Forbidden, "banned_in_game",
				"You are banned on the game server, so you cannot enter %s. If that is a mistake, ask whoever runs it.", s.Name))
		}
	}
	return identity.Errorf(identity.Forbidden, "not_listed",
		"%s is for members only, and your account is not on its list. Ask whoever runs it to add you.", s.Name)
}

// sameAccess reports whether a change leaves it as it was who may enter.
func sameAccess(before, after identity.Service) bool {
	return before.Access == after.Access && slices.Equal(before.AllowedPlayers, after.AllowedPlayers) &&
		slices.Equal(before.AllowedGroups, after.AllowedGroups) && slices.Equal(before.DeniedGroups, after.DeniedGroups)
}
