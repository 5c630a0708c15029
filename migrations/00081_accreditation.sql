-- +goose Up

-- The latest row for an organization is the one in force.
CREATE TABLE attestations (
    id              uuid PRIMARY KEY,
    organization_id uuid NOT NULL REFERENCES organizations,
    attested_by     uuid NOT NULL REFERENCES people,
    attested_at     timestamptz NOT NULL,
    contacts        jsonb NOT NULL
);
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON attestations
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

CREATE TABLE exemptions (
    id              uuid PRIMARY KEY,
    organization_id uuid NOT NULL REFERENCES organizations,
    rule            text NOT NULL,
    reason          text NOT NULL CHECK (reason <> ''),
    approval        text NOT NULL CHECK (approval <> ''),
    conditions      text NOT NULL CHECK (conditions <> ''),
    deadline        date NOT NULL,
    recorded_at     timestamptz NOT NULL,
    ended_at        timestamptz
);
CREATE TRIGGER kept_for_good BEFORE DELETE OR TRUNCATE ON exemptions
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- The settings that a server started with, each time they differed from the last.
CREATE TABLE recorded_settings (
    id       bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    at       timestamptz NOT NULL,
    settings jsonb NOT NULL
);
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON recorded_settings
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- Either settings that changed, or a change of practice in someone's words.
CREATE TABLE policy_changes (
    id              uuid PRIMARY KEY,
    organization_id uuid NOT NULL REFERENCES organizations,
    changes         jsonb,
    description     text NOT NULL,
    at              timestamptz NOT NULL,
    reported_at     timestamptz
);
CREATE TRIGGER kept_for_good BEFORE DELETE OR TRUNCATE ON policy_changes
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- The last count of each organization's evidence, in an installation too large to count for every page.
CREATE TABLE evidence_counts (
    organization_id uuid PRIMARY KEY REFERENCES organizations,
    at              timestamptz NOT NULL,
    counts          jsonb NOT NULL
);
COMMENT ON TABLE evidence_counts IS 'fleeting';
