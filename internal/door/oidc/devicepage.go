package oidc

import (
	"irondoor/internal/door/httpkit"
	"irondoor/internal/door/page"
	"irondoor/internal/identity"
	"irondoor/internal/oauth"
)

func (e *Endpoints) addDevice() {
	e.Private("GET "+oauth.ApprovalPath, e.devicePage)
	e.Private("POST "+oauth.ApprovalPath, e.devicePage)
}

type deviceView struct {
	Typed, Error string
	Service      string // once the player has answered
	Allowed      bool
}

func (e *Endpoints) devicePage(v page.Visit) error {
	f := page.Frame{Template: "device", Title: "Connect a device"}
	typed := v.URL.Query().Get("user_code")
	if typed == "" {
		return page.Show(e.Kit, v, f, deviceView{})
	}
	var device oauth.Device
	err := e.Guesses.Guess(e.Router.Client(v.Request).IP, func() (err error) {
		device, err = e.Provider.FindDevice(v.Context(), typed)
		return err
	})
	if identity.Is(err, identity.Invalid) {
		f.Status = httpkit.Status(identity.Invalid)
		return page.Show(e.Kit, v, f, deviceView{Typed: identity.Clip(typed, 20), Error: identity.AsError(err).Message})
	}
	if err != nil {
		return err
	}
	answered := func(allowed bool, err error) error {
		if err != nil {
			return err
		}
		return page.Show(e.Kit, v, f, deviceView{Service: device.Service.Name, Allowed: allowed})
	}
	return e.Ask(v, page.Question{
		Request: device.Request, UserCode: device.UserCode,
		Allow:  func() error { return answered(true, e.Provider.ApproveDevice(v.Context(), v.Caller, device)) },
		Cancel: func() error { return answered(false, e.Provider.DenyDevice(v.Context(), device)) },
	})
}
