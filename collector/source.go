package collector

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
)

// sourceKind is also the order in which sources are first polled.
type sourceKind int

const (
	discovery sourceKind = iota
	organizationRoles
	workspaceRoles
	organizationMembers
	workspaceMembers
	users
	publicWorks
)

func (k sourceKind) operation() string {
	return [...]string{
		discovery: "QueryOrganizationWorkspaceList", organizationRoles: "ListOrganizationRoles", workspaceRoles: "ListWorkspaceRoles",
		organizationMembers: "ListOrganizationRoleUsers", workspaceMembers: "ListWorkspaceRoleUsers", users: "QueryUserList",
		publicWorks: "QueryWorksByOrganization",
	}[k]
}

// sourceKey names one thing that is polled as a whole.
type sourceKey struct {
	kind      sourceKind
	workspace string // of workspaceRoles
	role      int64  // of member lists
}

func (k sourceKey) isRoleList() bool {
	return k.kind == workspaceRoles || k.kind == organizationRoles
}

func (k sourceKey) isMemberList() bool {
	return k.kind == workspaceMembers || k.kind == organizationMembers
}

// result is what one poll found. Nothing in it is changed afterwards.
type result struct {
	workspaces []apiclient.ListedWorkspace
	roles      []apiclient.Role
	users      map[string]apiclient.User
	works      *apiclient.PublicWorks
	// holders is by workspace ID in lower case; "" is the organization. It is
	// nil when they are not known.
	holders map[string][]apiclient.Holder
	read    apiclient.Read
}

// source is the state of one sourceKey, guarded by the Collector's mutex.
type source struct {
	key sourceKey
	Status
	result   result
	added    time.Time
	suspect  bool               // due whatever its age
	lastPoll uint64             // the number of its latest poll; 0: never polled
	plan     uint64             // the number of the latest plan that wanted it
	round    *round             // set while it is queued or being polled
	cancel   context.CancelFunc // set while it is being polled
}

// fetch takes the read of the last good poll.
func (k sourceKey) fetch(ctx context.Context, client *apiclient.Client, last apiclient.Read) (r result, err error) {
	r.read = last
	switch k.kind {
	case discovery:
		r.workspaces, err = client.ListWorkspaces(ctx, &r.read)
	case organizationRoles:
		r.roles, err = client.OrganizationRoles(ctx, &r.read)
	case workspaceRoles:
		r.roles, err = client.WorkspaceRoles(ctx, &r.read, k.workspace)
	case users:
		r.users, err = client.Users(ctx, &r.read)
	case publicWorks:
		r.works, err = client.PublicWorks(ctx, &r.read)
	case organizationMembers:
		r.holders = map[string][]apiclient.Holder{}
		r.holders[""], err = client.OrganizationRoleHolders(ctx, &r.read, k.role)
	case workspaceMembers:
		r.holders, err = client.WorkspaceRoleHolders(ctx, &r.read, k.role)
	}
	// A role deleted since it was listed is no fault, and has no count.
	failure := asFailure(err)
	noSuchRole := failure != nil && (failure.Code == "User.Role.NotExist" || failure.Code == "Application.Object.NotExist")
	if k.isMemberList() && noSuchRole {
		return result{read: apiclient.Read{KeyID: last.KeyID}}, nil
	}
	return r, err
}

// asFailure is nil only for nil, so that no error can pass for an empty result.
func asFailure(err error) *apiclient.Error {
	failure, typed := errors.AsType[*apiclient.Error](err)
	if err != nil && !typed {
		return &apiclient.Error{Code: "Other", Message: err.Error()}
	}
	return failure
}

// logNews logs the outcome of a poll if it differs from the one before.
func (k sourceKey) logNews(logger *slog.Logger, before, failure *apiclient.Error) {
	switch {
	case failure == nil && before != nil:
		k.logger(logger).Info("Polling works again", "previous_code", before.Code)
	case failure != nil && (before == nil || before.Code != failure.Code):
		k.logger(logger).Warn("Polling fails", "operation", failure.Operation, "code", failure.Code, "status", failure.Status,
			"request_id", failure.RequestID, "message", failure.Message, "remedy", failure.Hint())
	}
}

func (k sourceKey) logger(logger *slog.Logger) *slog.Logger {
	switch k.kind {
	case discovery:
		return logger.With("source", sourceDiscovery)
	case organizationRoles:
		return logger.With("source", sourceOrganizationRoles)
	case users:
		return logger.With("source", sourceUsers)
	case publicWorks:
		return logger.With("source", sourcePublicWorks)
	case workspaceRoles:
		return logger.With("workspace_id", k.workspace)
	default:
		return logger.With("source", sourceMembers, "role_id", k.role)
	}
}

func (s *source) due(config *Config) bool {
	ttl := config.TTL
	switch s.key.kind {
	case discovery:
		ttl = config.Discovery.RefreshInterval
	case users, publicWorks:
		ttl = config.UsersRefreshInterval
	}
	return !s.Up() || s.suspect || time.Since(s.LastSuccess) >= ttl
}

// served reports whether the source's result may be shown.
func (s *source) served(config *Config) bool {
	return s.Up() || !s.LastSuccess.IsZero() && time.Since(s.LastSuccess) < config.MaxStaleness
}
