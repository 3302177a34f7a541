// Package dash is the door for browsers: sign-in, the account, services and
// administration. Fill in a [Dash] and call [Dash.Register].
//
// A page is a route in one of the add functions, a handler that ends in
// [page.Show], and a file of that name in templates.
package dash

import (
	"embed"

	"irondoor/internal/account"
	"irondoor/internal/config"
	"irondoor/internal/door/page"
	"irondoor/internal/group"
	"irondoor/internal/signin"
	"irondoor/internal/store"
)

//go:embed all:templates
var templates embed.FS

// Dash serves the pages.
type Dash struct {
	*page.Kit
	Browsers *signin.Browsers
	Accounts *account.Accounts
	Groups   *group.Groups
	DB       *store.DB
}

// Register adds every route to the router.
func (d *Dash) Register() {
	d.AddTemplates(templates)
	d.addSignIn()
	d.addAccount()
	d.addConsent()
	d.addServices()
	d.addAdmin()
	d.addGroups()
	d.addReference()
	d.describe()
	d.Router.HandleUnknown(d.Door(), config.DashPath+"/")
}
