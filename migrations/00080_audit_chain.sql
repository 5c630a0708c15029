-- +goose Up

CREATE INDEX ON audit_events (at, id);
-- Counts by kind are answered from the index alone.
CREATE INDEX ON audit_events (kind, at) INCLUDE (organization_id);

-- Events waiting to be sealed. The keyed hash shows that the service wrote the event as it stands.
CREATE TABLE audit_vouchers (
    event_id bigint PRIMARY KEY,
    tag      bytea NOT NULL
);

-- The chain, in the order of sealing. A link stays when its event is archived or disposed of.
CREATE TABLE audit_links (
    position bigint PRIMARY KEY,
    event_id bigint NOT NULL UNIQUE,
    class    text   NOT NULL,
    digest   bytea  NOT NULL
);
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON audit_links
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

CREATE TABLE audit_checkpoints (
    first     bigint NOT NULL,
    last      bigint PRIMARY KEY,
    previous  bytea  NOT NULL,
    hash      bytea  NOT NULL,
    at        timestamptz NOT NULL,
    signature bytea  NOT NULL
);
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON audit_checkpoints
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- Only keeps servers from signing with different keys. Verification never trusts it.
CREATE TABLE audit_signer (
    public_key bytea NOT NULL
);
CREATE UNIQUE INDEX one_audit_signer ON audit_signer ((true));
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON audit_signer
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- The authentication and system events of the positions from first to last.
CREATE TABLE audit_archives (
    first       bigint PRIMARY KEY,
    last        bigint NOT NULL UNIQUE,
    events      integer NOT NULL,
    earliest    timestamptz NOT NULL,
    latest      timestamptz NOT NULL,
    digest      bytea NOT NULL,
    disposed_at timestamptz,
    signature   bytea NOT NULL,
    sealed      bytea
);
ALTER TABLE audit_archives ALTER sealed SET STORAGE EXTERNAL;

-- The setting keeps the owner from slips. What stops the service is that it lacks the privileges.
CREATE TRIGGER archiving_only BEFORE INSERT OR UPDATE ON audit_archives FOR EACH STATEMENT
    WHEN (current_setting('vestibule.archiving', true) IS DISTINCT FROM 'on') EXECUTE FUNCTION refuse_change();
CREATE TRIGGER kept_for_good BEFORE DELETE OR TRUNCATE ON audit_archives
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE OR REPLACE TRIGGER append_only BEFORE UPDATE OR TRUNCATE ON audit_events
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER archiving_only BEFORE DELETE ON audit_events FOR EACH STATEMENT
    WHEN (current_setting('vestibule.archiving', true) IS DISTINCT FROM 'on') EXECUTE FUNCTION refuse_change();

CREATE TABLE audit_verifications (
    id     bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    at     timestamptz NOT NULL,
    report jsonb NOT NULL
);
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON audit_verifications
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- How far along the chain each reader has come.
CREATE TABLE audit_cursors (
    name          text PRIMARY KEY,
    position      bigint NOT NULL DEFAULT 0,
    failing_since timestamptz
);

CREATE TABLE legal_holds (
    id              uuid PRIMARY KEY,
    organization_id uuid NOT NULL REFERENCES organizations,
    reason          text NOT NULL CHECK (reason <> ''),
    placed_by       uuid NOT NULL REFERENCES people,
    placed_at       timestamptz NOT NULL,
    released_by     uuid REFERENCES people,
    released_at     timestamptz
);
CREATE TRIGGER kept_for_good BEFORE DELETE OR TRUNCATE ON legal_holds
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

CREATE TABLE alarms (
    id              uuid PRIMARY KEY,
    -- Names the occasion, so that it raises one alarm.
    key             text NOT NULL UNIQUE,
    kind            text NOT NULL,
    organization_id uuid,
    actor_id        uuid,
    person_id       uuid,
    -- What makes a relative likely, or how many times something happened.
    ground          text NOT NULL,
    count           bigint NOT NULL,
    raised_at       timestamptz NOT NULL,
    reviewed_by     uuid REFERENCES people,
    reviewed_at     timestamptz,
    outcome         text NOT NULL,
    note            text NOT NULL
);
CREATE INDEX ON alarms (organization_id, id) WHERE reviewed_at IS NULL;
CREATE TRIGGER kept_for_good BEFORE DELETE OR TRUNCATE ON alarms
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER review_is_final BEFORE UPDATE ON alarms
    FOR EACH ROW WHEN (OLD.reviewed_at IS NOT NULL) EXECUTE FUNCTION refuse_change();

-- Who held which role is user history too (3.9a).
CREATE OR REPLACE TRIGGER kept_for_good BEFORE DELETE OR TRUNCATE ON staff_roles
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
