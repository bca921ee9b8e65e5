/* The central filter: one Gaussian over every vehicle, offset and slow error of a fleet.
 *
 * The default method runs beside it, as a companion. That finds first positions, weighs mirror
 * solutions, tests the vehicles' own sensors and learns the noise of motion and measurements. A
 * vehicle that the filter has lost begins anew from its companion. */
#ifndef MVCP_JOINT_H
#define MVCP_JOINT_H

#include "dense_update.h"
#include "filter/body.h"
#include "fleet/members.h"
#include "paper/information.h"

enum {
    MAX_JOINT_VEHICLES = 200,
    MAX_JOINT_STATIONS = 128, /* with an offset of their own */
    MAX_LINK_STATES = 64,     /* links with a slow error of their own */
    REST_ROWS = 6,
    FLEET = -1 /* the owner of a shared state */
};

/* What a state is, and its process over the last epoch. */
typedef struct {
    state_kind kind;
    int32_t owner;  /* a radio, or FLEET */
    int32_t parent; /* its index in the last epoch; NO_STATE if it is new */
    real decay, sigma;
    real unheard;  /* seconds, for a station's */
    uint64_t link; /* 0; or the radios of a link, whose slow error this STATE_STATION is */
} state_label;

typedef struct {
    int32_t radio;
    state_layout layout;
    transition step;    /* of this epoch, by the last one's indices */
    body_motion motion; /* in its place, if the layout in this has a heading */
    uint32_t restarts;  /* of its companion, so far */
    int lost;           /* it is to begin anew in the next epoch, */
    state_set stale;    /* or only these states of it are */
    int unproven;       /* it began at one of two mirror positions, and they are not settled yet */
    real apart;         /* seconds for which it has been far from its companion */
    real linearised[3]; /* where its ranges' Jacobians are taken, */
    real followed[3];   /* and where its companion's were in the last epoch */
    int moving[2];      /* horizontally and vertically */
    uint64_t group;     /* is shared by vehicles that ranges have linked */
    real unlinked;      /* seconds since one did */
    real unanchored;    /* and since it had a fix or a station */
} joint_track;

/* Two radios that have ranged lately. */
typedef struct {
    uint64_t radios; /* the lower in the high half */
    source state;
    int bias; /* the state of its slow error, or NO_STATE */
} joint_link;

/* A range within an epoch. */
typedef struct {
    measurement z;
    mvcp_antenna far; /* that of the other vehicle */
    size_t ends[2];   /* members' places; equal for a range to a station */
    int station;      /* the state of its offset, or NO_STATE */
    int bias;         /* and that of its link's slow error */
    int32_t row;
    real stated;
    real second_order; /* the variance that the curvature adds */
    real predicted;    /* H P H' */
    real distance;     /* as last linearised */
    source before;     /* its link's state, */
    float interval;    /* the seconds since then, */
    real drift;        /* and the variance that its ends' velocities have added in those */
    float innovation;  /* before the update */
    float clear;       /* the probability that it is not blocked */
} joint_range;

typedef struct {
    filter filter; /* without an ensemble */
    state_label *labels;
    state_layout shared;

    /* While an epoch runs, tracks are in the members' order. */
    joint_track tracks[MAX_JOINT_VEHICLES];
    size_t count;
    real scale_prior;  /* the variance of that prior */
    int turns;         /* a vehicle may have a heading */
    uint64_t groups;   /* so far */
    joint_link *links; /* sorted */
    size_t link_count, link_room, link_states;

    mvcp_buffer storage;  /* of the filter and the labels */
    mvcp_buffer stations; /* by station: an int, its offset's state */
    mvcp_buffer vectors;  /* two of the filter's size */
    mvcp_buffer rows, ranges, scratch;
} joint;

INLINE int position_of(const joint_track *t) {
    return t->layout.at[STATE_POSITION];
}

INLINE int velocity_of(const joint_track *t) {
    return t->layout.at[STATE_VELOCITY];
}

INLINE int is_placed(const joint_track *t) {
    return position_of(t) != NO_STATE;
}

INLINE dense filter_covariance(const filter *f) {
    const dense p = {f->covariance, (size_t)f->size, (size_t)f->size, (size_t)f->room};
    return p;
}

INLINE dense joint_covariance(const joint *j) {
    return filter_covariance(&j->filter);
}

/* H P H' */
INLINE real joint_variance(const joint *j, const observation *row) {
    return observation_variance(row, j->filter.covariance, (size_t)j->filter.room);
}

/* One update may shrink a variance only so far that what is left outweighs the rounding. */
INLINE real joint_floor(real variance, real predicted) {
    return real_max(variance, R(1e6) * REAL_EPSILON * predicted);
}

/* A member at the states `mean`, as its sensors see it. */
INLINE sensor_view joint_view(const joint *j, const mvcp_fleet *fleet, size_t i, const real *mean) {
    const vehicle *v = vehicle_at(fleet, i);
    const sensor_view view = {.mean = mean,
                              .layout = &j->tracks[i].layout,
                              .station = NO_STATE,
                              .noise = 1,
                              .psd = {v->motion[0].psd, v->motion[1].psd}};
    return view;
}

/* Has a view look from an antenna. `arm` holds its place meanwhile. */
INLINE void view_from(sensor_view *view, const vehicle *v, const mvcp_antenna *antenna, real lag,
                      real arm[3]) {
    if (antenna->key) {
        mvcp_body_arm(v, antenna->arm, lag, arm);
        view->arm = arm;
    }
}

/* The sigma that an epoch adds to the `axis`-th state of a kind, beside the motion model's. */
INLINE real process_sigma(const model *m, const vehicle *v, state_kind kind, int axis) {
    if (kind != STATE_POSITION && kind != STATE_VELOCITY)
        return m->process[kind].sigma;
    return m->flat && axis == 2 ? 0 : real_sqrt(v->loosened[kind == STATE_VELOCITY]);
}

/* Makes room for the states that the epoch can bring. Returns 0 when memory runs out. */
int mvcp_joint_reserve_states(joint *j, mvcp_fleet *fleet);

/* Moves on to this epoch, with states for the vehicles, sensors and stations that it brings. */
void mvcp_joint_predict(joint *j, const mvcp_fleet *fleet);

/* Adds the state of a link's slow error. Returns NO_STATE if there is no room or no need. */
int mvcp_joint_add_link(joint *j, const model *m, uint64_t radios);

/* Marks the vehicles that must begin anew in the next epoch. */
void mvcp_joint_review(joint *j, const mvcp_fleet *fleet);

/* Notes a range between two vehicles; and that time has passed for one. */
void mvcp_joint_link(joint *j, joint_track *a, joint_track *b);
void mvcp_joint_unlink(joint *j, joint_track *t, real dt);

/* Adds an update's change to the mean, once the covariance is updated. */
void mvcp_joint_move(joint *j, const model *m, const real *change);

/* The measurements of sensors that involve no other radio; the height limits; and the ranges. */
void mvcp_joint_take_own(joint *j, mvcp_fleet *fleet);
void mvcp_joint_confine(joint *j, const model *m);
void mvcp_joint_take_ranges(joint *j, mvcp_fleet *fleet);

#endif
