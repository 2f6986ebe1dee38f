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
)

// sourceKey names one thing that is polled as a whole.
type sourceKey struct {
	kind      sourceKind
	workspace string // of workspaceRoles
	role      int64  // of member lists
}

func (k sourceKey) isMemberList() bool {
	return k.kind == workspaceMembers || k.kind == organizationMembers
}

// result is what one poll found. Nothing in it is changed afterwards.
type result struct {
	workspaces []apiclient.ListedWorkspace
	roles      []apiclient.Role
	// holders is by workspace ID in lower case; "" is the organization. It is
	// nil when they are not known.
	holders map[string][]apiclient.Holder
}

// source is the state of one sourceKey, guarded by the Collector's mutex.
type source struct {
	key sourceKey
	Status
	result  result
	suspect bool               // read with other credentials, so due whatever its age
	turn    uint64             // the number of its latest poll; 0: never polled
	round   *round             // set while it is queued or being polled
	cancel  context.CancelFunc // set while it is being polled
}

func (k sourceKey) fetch(ctx context.Context, client *apiclient.Client) (r result, err error) {
	switch k.kind {
	case discovery:
		r.workspaces, err = client.ListWorkspaces(ctx)
	case organizationRoles:
		r.roles, err = client.OrganizationRoles(ctx)
	case workspaceRoles:
		r.roles, err = client.WorkspaceRoles(ctx, k.workspace)
	case organizationMembers:
		r.holders = map[string][]apiclient.Holder{}
		r.holders[""], err = client.OrganizationRoleHolders(ctx, k.role)
	case workspaceMembers:
		r.holders, err = client.WorkspaceRoleHolders(ctx, k.role)
	}
	// A role deleted since it was listed is no fault, and has no count.
	if failure := asFailure(err); k.isMemberList() && failure != nil && failure.Code == "User.Role.NotExist" {
		return result{}, nil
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

// record takes the outcome of a poll, and logs it if it is news.
func (s *source) record(r result, failure *apiclient.Error, logger *slog.Logger) {
	before := s.Err
	s.Err = failure
	switch {
	case failure == nil:
		s.result, s.LastSuccess = r, time.Now()
		if before != nil {
			s.key.logger(logger).Info("Polling works again", "previous_code", before.Code)
		}
	case before == nil || before.Code != failure.Code:
		s.key.logger(logger).Warn("Polling fails", "operation", failure.Operation, "code", failure.Code, "status", failure.Status,
			"request_id", failure.RequestID, "message", failure.Message, "remedy", failure.Hint())
	}
}

func (k sourceKey) logger(logger *slog.Logger) *slog.Logger {
	switch k.kind {
	case discovery:
		return logger.With("source", sourceDiscovery)
	case organizationRoles:
		return logger.With("source", sourceOrganizationRoles)
	case workspaceRoles:
		return logger.With("workspace_id", k.workspace)
	default:
		return logger.With("source", sourceMembers, "role_id", k.role)
	}
}

func (s *source) due(config *Config) bool {
	ttl := config.TTL
	if s.key.kind == discovery {
		ttl = config.Discovery.RefreshInterval
	}
	return !s.Up() || s.suspect || time.Since(s.LastSuccess) >= ttl
}

// served reports whether the source's result may be shown.
func (s *source) served(config *Config) bool {
	return s.Up() || !s.LastSuccess.IsZero() && time.Since(s.LastSuccess) < config.MaxStaleness
}
