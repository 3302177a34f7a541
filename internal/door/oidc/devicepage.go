package dash

import (
	"irondoor/internal/door/httpkit"
	"irondoor/internal/identity"
	"irondoor/internal/oauth"
)

func (wb *Web) addDevice() {
	wb.private("GET "+oauth.ApprovalPath, wb.devicePage)
	wb.private("POST "+oauth.ApprovalPath, wb.devicePage)
}

type deviceView struct {
	Typed, Error string
	Service      string // once the player has answered
	Allowed      bool
}

func (wb *Web) devicePage(v visit) error {
	f := frame{Template: "device", Title: "Connect a device"}
	typed := v.URL.Query().Get("user_code")
	if typed == "" {
		return show(wb, v, f, deviceView{})
	}
	var device oauth.Device
	err := wb.guesses.Guess(wb.Router.Client(v.Request).IP, func() (err error) {
		device, err = wb.OAuth.FindDevice(v.Context(), typed)
		return err
	})
	if identity.Is(err, identity.Invalid) {
		f.Status = httpkit.Status(identity.Invalid)
		return show(wb, v, f, deviceView{Typed: identity.Clip(typed, 20), Error: identity.AsError(err).Message})
	}
	if err != nil {
		return err
	}
	answered := func(allowed bool, err error) error {
		if err != nil {
			return err
		}
		return show(wb, v, f, deviceView{Service: device.Service.Name, Allowed: allowed})
	}
	return wb.ask(v, question{
		Request: device.Request, UserCode: device.UserCode,
		allow:  func() error { return answered(true, wb.OAuth.ApproveDevice(v.Context(), v.pass, device)) },
		cancel: func() error { return answered(false, wb.OAuth.DenyDevice(v.Context(), device)) },
	})
}
