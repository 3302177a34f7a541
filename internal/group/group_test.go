package group

import (
	"slices"
	"testing"

	"irondoor/internal/group/lists"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
	"irondoor/internal/store"
)

func TestEditsByHand(t *testing.T) {
	onEachEngine(t, func(w *world) {
		shell := identity.Shell()
		did := func(added, removed int) func(Outcome, error) {
			return func(got Outcome, err error) {
				w.T.Helper()
				if w.OK(err); got.Added != added || got.Removed != removed {
					w.T.Errorf("the outcome is %+v, want %d added and %d removed", got, added, removed)
				}
			}
		}
		w.Refused(errorOf(w.Remove(w.Ctx, shell, "crew", idsOf(1))), "unknown_group")
		did(2, 0)(w.Add(w.Ctx, shell, "crew", idsOf(1, 2, 2)))
		did(0, 0)(w.Add(w.Ctx, shell, "crew", idsOf(1)))
		did(2, 1)(w.Set(w.Ctx, shell, "crew", fileOf(2, 3), fileOf(3, 4)))
		did(0, 1)(w.Remove(w.Ctx, shell, "crew", idsOf(3, 9)))
		w.Refused(errorOf(w.Set(w.Ctx, shell, "crew", lists.File{})), "invalid_request")
		w.Refused(errorOf(w.Set(w.Ctx, shell, "crew", lists.File{Content: []byte(bansUntil("forever", 7))})), "invalid_request")
		w.holds("crew", 2, 4)

		services := &registry.Registry{DB: w.Groups.DB, Now: w.World.Now}
		w.OK(errorOf(services.Create(w.Ctx, shell, registry.Draft{Slug: new("app"), Name: new("App"), Public: new(true), DeniedGroups: []string{"crew"}})))
		w.Refused(w.Delete(w.Ctx, shell, "crew"), "group_in_use")
		w.OK(errorOf(services.Update(w.Ctx, shell, "app", registry.Draft{DeniedGroups: []string{}})))
		w.OK(w.Delete(w.Ctx, shell, "crew"))
		w.Refused(w.Delete(w.Ctx, shell, "crew"), "unknown_group")
		did(0, 0)(w.Add(w.Ctx, shell, "crew", nil))
		w.holds("crew")

		entries, _, err := w.Groups.DB.AuditLog(w.Ctx, store.Page{Limit: 20})
		if w.OK(err); len(slices.DeleteFunc(entries, func(e identity.AuditEntry) bool { return !e.AboutGroup() })) != 5 {
			w.T.Errorf("the log of five changes is %+v", entries)
		}
	})
}

func TestWhatCannotBeEdited(t *testing.T) {
	w, shell := newWorld(t), identity.Shell()
	add := func(by identity.Actor, name string, players ...int) error {
		return errorOf(w.Add(w.Ctx, by, name, idsOf(players...)))
	}
	w.Refused(add(identity.Actor{ID: idOf(1)}, "crew", 1), "admin_required")
	w.Refused(add(shell, "The Crew", 1), "invalid_request")
	w.Refused(add(shell, identity.Everyone, 1), "group_built_in")
	w.Refused(add(shell, "crew", upTo(maxAtOnce+1)...), "invalid_request")

	w.OK(add(shell, "ops", 1))
	w.Refused(errorOf(w.Follow(w.Ctx, "")), "group_exists")
	w.OK(errorOf(w.Set(w.Ctx, shell, "ops", fileOf())))
	w.game()
	w.Refused(add(shell, "members", 1), "group_followed")
	w.Refused(w.Delete(w.Ctx, shell, "ops"), "group_followed")

	w.OK(add(shell, "full", 1))
	w.exec(`UPDATE player_groups SET size = $1 WHERE name = 'full'`, identity.MaxGroupSize-1)
	w.OK(add(shell, "full", 2))
	w.Refused(add(shell, "full", 3), "invalid_request")
}

func TestMembersAreFoundPageByPage(t *testing.T) {
	onEachEngine(t, func(w *world) {
		w.OK(errorOf(w.Set(w.Ctx, identity.Shell(), "crew", fileOf(upTo(12)...))))
		w.OK(errorOf(w.Add(w.Ctx, identity.Shell(), "crew", idsOf(20, 21, 22)))) // these have no names
		for query, want := range map[string]int{"": 15, "pLAYER1": 3, idOf(21).Undashed(): 1, "0000001": 3, "%": 0, "\x00\xff": 0} {
			found := map[identity.UUID]bool{}
			for page, more := (store.Page{Limit: 2}), true; more; more = page.Cursor != "" {
				_, members, next, err := w.Find(w.Ctx, identity.Shell(), "crew", query, page)
				w.OK(err)
				for _, m := range members {
					if found[m.ID] {
						w.T.Fatalf("%q finds %v twice", query, m)
					}
					found[m.ID] = true
				}
				page.Cursor = next
			}
			if len(found) != want {
				w.T.Errorf("%q finds %v, want %d", query, found, want)
			}
		}
		_, _, _, err := w.Find(w.Ctx, identity.Shell(), "crew", "", store.Page{Limit: 2, Cursor: "\x00_\xff"})
		w.OK(err)
	})
}
