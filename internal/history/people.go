package history

import (
	"cmp"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// nameHolder keeps a holder's name up to date, if names are wanted.
func (o *observation) nameHolder(person access.Digest, holder apiclient.Holder) {
	if !o.options.UserNames {
		return
	}
	var listed apiclient.User
	if o.snapshot.Users != nil {
		listed = o.snapshot.Users.ByID[holder.UserID]
	}
	o.name(person, access.User{Named: access.Named{ID: holder.UserID, Name: cmp.Or(holder.Name, listed.Name)}, Account: listed.Account})
}

// addAccounts gives those who are named what a list of users adds.
func (o *observation) addAccounts(users map[string]apiclient.User) {
	if len(users) == 0 {
		return
	}
	for person, user := range o.state.People {
		user.Name = cmp.Or(user.Name, users[user.ID].Name)
		user.Account = users[user.ID].Account
		o.name(person, user)
	}
}

// name records what is new of someone. What is left empty stays as it was.
func (o *observation) name(person access.Digest, user access.User) {
	old := o.state.People[person]
	user.Name = cmp.Or(user.Name, old.Name)
	user.Account = cmp.Or(user.Account, old.Account)
	if user != old {
		o.state.People[person] = user
		o.add(NameUser{person, user})
	}
}

// user returns nil for someone who is not named.
func (s *State) user(person access.Digest) *access.Named {
	if user, named := s.People[person]; named {
		return &user.Named
	}
	return nil
}

func (org *Organization) holdsAnything(person access.Digest) bool {
	for _, w := range org.Workspaces() {
		for _, holders := range w.Holders {
			if _, held := holders[person]; held && w.Watched {
				return true
			}
		}
	}
	return false
}
