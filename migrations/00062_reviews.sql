-- +goose Up

-- One organization's yearly review of access (3.8.3a).
CREATE TABLE reviews (
    id              uuid PRIMARY KEY,
    organization_id uuid NOT NULL REFERENCES organizations,
    opened_at       timestamptz NOT NULL,
    due_at          timestamptz NOT NULL,
    -- The last round of messages that went to its reviewers.
    round           integer NOT NULL,
    closed_at       timestamptz
);
CREATE UNIQUE INDEX one_open_review ON reviews (organization_id) WHERE closed_at IS NULL;
CREATE TRIGGER kept_for_good BEFORE DELETE OR TRUNCATE ON reviews
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER closed_once BEFORE UPDATE ON reviews
    FOR EACH ROW WHEN (OLD.closed_at IS NOT NULL) EXECUTE FUNCTION refuse_change();

-- An entitlement or, without one, a person's account and roles. Roles and last use are as the reviewer saw them.
CREATE TABLE review_items (
    id             uuid PRIMARY KEY DEFAULT gen_random_uuid(),
    review_id      uuid NOT NULL REFERENCES reviews,
    person_id      uuid NOT NULL REFERENCES people,
    entitlement_id uuid REFERENCES entitlements,
    sponsor_id     uuid REFERENCES people,
    roles          jsonb NOT NULL DEFAULT '[]',
    last_used_at   timestamptz,
    outcome        text NOT NULL DEFAULT 'waiting' CHECK (outcome IN ('waiting', 'kept', 'removed', 'lapsed', 'unreviewed')),
    reason         text NOT NULL DEFAULT '',
    decided_by     uuid REFERENCES people CONSTRAINT nobody_reviews_themselves CHECK (decided_by <> person_id),
    decided_at     timestamptz CHECK ((decided_at IS NULL) = (outcome = 'waiting')),
    UNIQUE NULLS NOT DISTINCT (review_id, person_id, entitlement_id)
);
CREATE TRIGGER kept_for_good BEFORE DELETE OR TRUNCATE ON review_items
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER decided_once BEFORE UPDATE ON review_items
    FOR EACH ROW WHEN (OLD.outcome <> 'waiting') EXECUTE FUNCTION refuse_change();

-- All access that a review covers, as it is now. An account with no role anywhere falls to its holder's home.
CREATE VIEW reviewable_access AS
    SELECT f.organization_id, f.person_id, CAST(NULL AS uuid) AS entitlement_id,
        (SELECT sponsor_id FROM entitlements e
         WHERE e.person_id = f.person_id AND e.organization_id = f.organization_id AND state IN ('approved', 'active')
         ORDER BY id DESC LIMIT 1) AS sponsor_id,
        coalesce(held.roles, '[]') AS roles, a.last_sign_in_at AS last_used_at
    FROM affiliations f JOIN accounts a USING (person_id), LATERAL (
        SELECT jsonb_agg(role ORDER BY id) FILTER (WHERE r.organization_id = f.organization_id) AS roles, count(*) AS anywhere
        FROM staff_roles r WHERE r.person_id = f.person_id AND ended_at IS NULL) held
    WHERE a.revoked_at IS NULL AND (held.roles IS NOT NULL OR f.home AND held.anywhere = 0)
    UNION ALL
    SELECT organization_id, person_id, id, sponsor_id, '[]', last_used_at FROM entitlements WHERE state IN ('approved', 'active');
