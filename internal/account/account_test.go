package account_test

import (
	"bytes"
	"encoding/json"
	"testing"

	"irondoor/internal/account"
	"irondoor/internal/identity"
	. "irondoor/internal/session/sessiontest"
	"irondoor/internal/store"
)

func newAccounts(t *testing.T) (*World, *account.Accounts) {
	w := New(t)
	return w, &account.Accounts{DB: w.DB, Now: w.Now}
}

func TestABanEndsSessionsAndAnUnbanRevivesNone(t *testing.T) {
	w, accounts := newAccounts(t)
	steve, _ := w.SignIn(Steve)
	alex, _ := w.SignIn(Alex)
	w.OK(accounts.Ban(w.Ctx, identity.Shell(), Steve, ""))
	_, err := w.Open(Steve)
	w.Refused(err, "player_banned")
	_, err = accounts.Unban(w.Ctx, identity.Shell(), Steve)
	w.OK(err)
	again, _ := w.SignIn(Steve)
	w.Rejects(steve)
	w.Accepts(alex, again)
}

func TestOnlyAnAdminBansAndNeverThemselves(t *testing.T) {
	w, accounts := newAccounts(t)
	w.Refused(accounts.Ban(w.Ctx, identity.Actor{ID: Alex}, Steve, ""), "admin_required")
	w.Refused(accounts.Ban(w.Ctx, identity.Actor{ID: Steve, Admin: true}, Steve, ""), "invalid_request")
	w.SignIn(Steve)
}

func TestErasureForgetsThePlayerButNotTheirBan(t *testing.T) {
	w, accounts := newAccounts(t)
	w.SignIn(Steve)
	w.OK(accounts.Ban(w.Ctx, identity.Shell(), Steve, ""))
	w.OK(accounts.Erase(w.Ctx, Steve))
	if found, _, err := accounts.Find(w.Ctx, string(Steve), store.Page{Limit: 1}); len(found) > 0 || err != nil {
		t.Errorf("found %v, %v", found, err)
	}
	_, err := w.Open(Steve)
	w.Refused(err, "player_banned")
}

func TestAnExportHoldsOnlyThePlayersOwnSessions(t *testing.T) {
	w, accounts := newAccounts(t)
	_, steve := w.SignIn(Steve)
	w.SignIn(Alex)
	var file bytes.Buffer
	w.OK(accounts.Export(w.Ctx, Steve, &file))
	var export account.Export
	w.OK(json.Unmarshal(file.Bytes(), &export))
	if len(export.Sessions) != 1 || export.Sessions[0].ID != steve.SessionID || export.Player.UserID != Steve {
		t.Errorf("the export is %s", &file)
	}
}
