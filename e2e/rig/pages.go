package rig

import (
	"fmt"
)

const MicrosoftButton = `a[href^="/dash/signin/microsoft"]`

func ButtonOf(action string) string { return fmt.Sprintf("form[action=%q] button", action) }

const (
	AllowButton = "button[value=allow]"
	SaveButton  = "main button.primary"
)

func (b *Tab) Click(selector string) *Tab {
	b.t.Helper()
	b.Do(b.pointAt(selector))
	return b
}

func (b *Tab) Value(selector string) string {
	b.t.Helper()
	return Evaluate[string](b, b.Element(selector)+".value")
}

// Upload chooses a file with this content.
func (b *Tab) Upload(selector, content string) *Tab {
	b.t.Helper()
	Evaluate[bool](b, fmt.Sprintf(`(input => {
		const chosen = new DataTransfer();
		chosen.items.add(new File([%q], "whitelist.json"));
		input.files = chosen.files;
		return true;
	})(%s)`, content, b.Element(selector)))
	return b
}

// Pick signs in on the simulator's page.
func (b *Tab) Pick(name string) *Tab {
	b.t.Helper()
	return b.Fill("input#name", name).Follow("button#signin")
}

// SignIn goes through Microsoft to the account page.
func (b *Tab) SignIn(s *Replica, name string) *Tab {
	b.t.Helper()
	return b.Open(s.URL + LoginPath + "?platform=dash").Pick(name).IsAt(s.URL + AccountPage)
}

func (c Client) FreshInSameSession(old, fresh string) {
	c.T.Helper()
	c.CheckToken(fresh).Ok()
	if before, after := ClaimsOf(c.T, old), ClaimsOf(c.T, fresh); before.ID == after.ID || before.SessionID != after.SessionID {
		c.T.Errorf("the exchange turned %+v into %+v", before, after)
	}
}
