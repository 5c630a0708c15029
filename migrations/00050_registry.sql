-- +goose Up

-- How the federation's broker knows a custodian.
ALTER TABLE organizations ADD provider_id text NOT NULL DEFAULT '';

-- The organizations that know a member of staff, with or without a role. Their home registered them.
CREATE TABLE affiliations (
    person_id       uuid NOT NULL REFERENCES people,
    organization_id uuid NOT NULL REFERENCES organizations,
    home            boolean NOT NULL,
    PRIMARY KEY (person_id, organization_id)
);
CREATE UNIQUE INDEX one_home ON affiliations (person_id) WHERE home;
CREATE INDEX ON affiliations (organization_id);

ALTER TABLE staff_roles
    -- True for a sponsor's role that comes with a group or another role, and goes with it.
    ADD derived boolean NOT NULL DEFAULT false,
    ADD acknowledged_at timestamptz,
    ADD CONSTRAINT nobody_appoints_themselves CHECK (granted_by <> person_id OR derived);
CREATE INDEX ON staff_roles (organization_id, role) WHERE ended_at IS NULL;

CREATE TABLE designations (
    person_id uuid NOT NULL REFERENCES people,
    college   text NOT NULL,
    licence   text NOT NULL CHECK (licence <> ''),
    -- What a comparison reads: no case, punctuation or leading zeros.
    licence_key text NOT NULL,
    PRIMARY KEY (person_id, college)
);
CREATE INDEX ON designations (college, licence_key);

-- Each time someone was registered, raised or registered again. Its id is the matter of its evidence.
CREATE TABLE registrations (
    id                  uuid PRIMARY KEY,
    organization_id     uuid NOT NULL REFERENCES organizations,
    person_id           uuid NOT NULL REFERENCES people,
    registrar_id        uuid NOT NULL REFERENCES people CHECK (registrar_id <> person_id),
    level               smallint NOT NULL CHECK (level BETWEEN 1 AND 3),
    check_id            uuid REFERENCES identity_checks CHECK (level = 1 OR check_id IS NOT NULL),
    -- Who made the check, when it was the operator and the registrar only filed its papers.
    operator            text NOT NULL,
    corroborator_kind   text NOT NULL,
    corroborator        text NOT NULL,
    corroborated_how    text NOT NULL,
    corroborated_on     date,
    at                  timestamptz NOT NULL,
    CONSTRAINT al3_is_corroborated CHECK (level < 3 OR corroborator <> '' AND corroborated_how <> '' AND corroborated_on IS NOT NULL)
);
CREATE INDEX ON registrations (person_id);
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON registrations
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- A record that is held because person_id looks like someone already registered (3.7.2a).
CREATE TABLE apparent_duplicates (
    id              uuid PRIMARY KEY,
    organization_id uuid NOT NULL REFERENCES organizations,
    person_id       uuid NOT NULL REFERENCES people,
    -- The roles that the registration asked for.
    roles           jsonb NOT NULL,
    raised_at       timestamptz NOT NULL,
    resolved_by     uuid REFERENCES people,
    resolved_at     timestamptz CHECK ((resolved_at IS NULL) = (resolved_by IS NULL)),
    -- Whom they turned out to be, if anyone.
    same_as         uuid REFERENCES people CHECK (same_as IS NULL OR resolved_at IS NOT NULL),
    grounds         text NOT NULL
);
CREATE UNIQUE INDEX one_open_duplicate ON apparent_duplicates (person_id) WHERE resolved_at IS NULL;
CREATE INDEX ON apparent_duplicates (person_id);
CREATE TRIGGER kept_for_good BEFORE DELETE OR TRUNCATE ON apparent_duplicates
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER resolved_once BEFORE UPDATE ON apparent_duplicates
    FOR EACH ROW WHEN (OLD.resolved_at IS NOT NULL) EXECUTE FUNCTION refuse_change();

-- Every request to change a registrar's status, and its answer (3.1.2a).
CREATE TABLE registrar_requests (
    id              uuid PRIMARY KEY,
    organization_id uuid NOT NULL REFERENCES organizations,
    person_id       uuid NOT NULL REFERENCES people,
    action          text NOT NULL CHECK (action IN ('approve', 'suspend', 'reinstate', 'revoke')),
    reason          text NOT NULL,
    requested_by    uuid NOT NULL REFERENCES people CHECK (requested_by <> person_id),
    requested_at    timestamptz NOT NULL,
    outcome         text NOT NULL CHECK (outcome IN ('waiting', 'granted', 'refused')),
    answer          text NOT NULL,
    decided_by      uuid REFERENCES people CHECK (decided_by <> person_id),
    decided_at      timestamptz CHECK ((decided_at IS NULL) = (outcome = 'waiting'))
);
CREATE UNIQUE INDEX one_waiting_request ON registrar_requests (person_id, organization_id) WHERE outcome = 'waiting';
CREATE INDEX ON registrar_requests (organization_id, person_id);
CREATE TRIGGER kept_for_good BEFORE DELETE OR TRUNCATE ON registrar_requests
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER decided_once BEFORE UPDATE ON registrar_requests
    FOR EACH ROW WHEN (OLD.outcome <> 'waiting') EXECUTE FUNCTION refuse_change();

-- Sponsors named together (3.8.1a): the members of a group, or whoever holds a role.
CREATE TABLE sponsor_groups (
    id              uuid PRIMARY KEY,
    organization_id uuid NOT NULL REFERENCES organizations,
    name            text NOT NULL,
    role            text NOT NULL CHECK ((role = '') <> (name = '')),
    members         jsonb NOT NULL,
    ended_at        timestamptz
);
CREATE UNIQUE INDEX sponsor_groups_differ ON sponsor_groups (organization_id, lower(name), role) WHERE ended_at IS NULL;

-- The catalogue. It is shared by every organization.
CREATE TABLE services (
    id                  uuid PRIMARY KEY,
    code                text NOT NULL CHECK (code <> ''),
    name                text NOT NULL CHECK (name <> ''),
    french_name         text NOT NULL,
    permits             text NOT NULL,
    french_permits      text NOT NULL,
    level               smallint NOT NULL CHECK (level BETWEEN 1 AND 3),
    personal            boolean NOT NULL CHECK (NOT personal OR level >= 2),
    colleges            jsonb NOT NULL,
    purpose             text NOT NULL CHECK (purpose IN ('', 'care', 'research')),
    administrators_only boolean NOT NULL,
    prerequisites       jsonb NOT NULL,
    retired             boolean NOT NULL
);
CREATE UNIQUE INDEX one_service_per_code ON services (lower(code));
CREATE TRIGGER kept_for_good BEFORE DELETE OR TRUNCATE ON services
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

CREATE TABLE entitlements (
    id              uuid PRIMARY KEY,
    person_id       uuid NOT NULL REFERENCES people,
    organization_id uuid NOT NULL REFERENCES organizations,
    service_id      uuid NOT NULL REFERENCES services,
    purpose         text NOT NULL CHECK (purpose IN ('care', 'research', 'administration')),
    state           text NOT NULL CHECK (state IN ('requested', 'approved', 'active', 'refused', 'revoked')),
    note            text NOT NULL,
    requested_by    uuid NOT NULL REFERENCES people,
    requested_at    timestamptz NOT NULL,
    sponsor_id      uuid REFERENCES people CONSTRAINT nobody_sponsors_themselves CHECK (sponsor_id <> person_id),
    approved_at     timestamptz CHECK ((approved_at IS NULL) = (sponsor_id IS NULL)),
    acknowledged_at timestamptz,
    last_used_at    timestamptz,
    ended_by        uuid REFERENCES people,
    ended_at        timestamptz CHECK ((ended_at IS NOT NULL) = (state IN ('refused', 'revoked'))),
    cause           text NOT NULL,
    explanation     text NOT NULL,
    CHECK (state NOT IN ('approved', 'active') OR sponsor_id IS NOT NULL),
    CHECK (state <> 'active' OR acknowledged_at IS NOT NULL)
);
CREATE UNIQUE INDEX one_live_entitlement ON entitlements (person_id, service_id, organization_id) WHERE ended_at IS NULL;
CREATE INDEX ON entitlements (person_id);
CREATE INDEX ON entitlements (organization_id, state) WHERE ended_at IS NULL;
CREATE TRIGGER kept_for_good BEFORE DELETE OR TRUNCATE ON entitlements
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
-- Revoked access returns only as a new row (3.8.2b).
CREATE TRIGGER ending_is_final BEFORE UPDATE ON entitlements
    FOR EACH ROW WHEN (OLD.ended_at IS NOT NULL) EXECUTE FUNCTION refuse_change();
