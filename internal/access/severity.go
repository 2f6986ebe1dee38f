package access

// Severity orders changes, the most serious first. It must agree with the rules on which of them alert.
type Severity int

// The severities.
const (
	NewOrganizationAdministrator Severity = iota
	NewPublicWork
	NewAdministrator
	NewPrivilege
	NewOpening // a custom role, or public links
	NewPermission
	CustomRoleGone
	// These raise no alert.
	OtherGain
	Routine
	// NoNews is not served: it would alert by the rules, of which users have copies.
	NoNews
)

// Alerts reports whether the rules alert on a change of this severity.
func (s Severity) Alerts() bool { return s < OtherGain }

func always(s Severity) func(*Change) Severity { return func(*Change) Severity { return s } }

// gain is for a gain that alerts, unless it came with a new role or workspace.
func gain(s Severity) func(*Change) Severity {
	return func(c *Change) Severity {
		switch {
		case c.Initial:
			return OtherGain
		case c.Privileged:
			return min(s, NewPrivilege)
		}
		return s
	}
}

// ifCustom is for a change that alerts only for a custom role.
func ifCustom(then func(*Change) Severity, otherwise Severity) func(*Change) Severity {
	return func(c *Change) Severity {
		if c.Custom() {
			return then(c)
		}
		return otherwise
	}
}

// unlessInitial is for a change whose rule does not look at the label "initial".
func unlessInitial(s Severity) func(*Change) Severity {
	return func(c *Change) Severity {
		if c.Initial {
			return NoNews
		}
		return s
	}
}

func newHolder(c *Change) Severity {
	roleID, _ := c.Role()
	switch {
	case IsAdministrator(roleID) && c.Scope == OrganizationScope:
		return unlessInitial(NewOrganizationAdministrator)(c)
	case IsAdministrator(roleID):
		return unlessInitial(NewAdministrator)(c)
	case c.Custom() && c.Privileged:
		return gain(NewPrivilege)(c)
	}
	return OtherGain
}
