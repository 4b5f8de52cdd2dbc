import numpy as np
from . import tones
from .tables import *
_R=2; _FL=.1; _REACH=3; _LIKE=.35; _OUT=1; _IN=2
def _at(pair,y,x):
    w=pair.weights[:,None]
    rem=pair.background[y,x].T*(w/background_steps(pair.frame))
    return pair.frame[y,x].T*w, np.minimum(tones.apply(pair.curves,rem)*pair.gains[pair.labels[y,x]],pair.curves[:,7:]/.975)
def inspect(pair, present, patch, corner, margin):
    H,W=pair.labels.shape
    inside=np.flatnonzero(patch); y,x=np.divmod(inside[len(inside)//96::1+len(inside)//48],patch.shape[1]); y=y+corner[0]; x=x+corner[1]
    seen,exp=_at(pair,y,x)
    m=margin[pair.labels[y,x]].max()
    d=np.array([(a,b) for r in (_REACH,(_REACH+1)//2) for a in (-r,0,r) for b in (-r,0,r) if a or b])
    yy=np.clip(y+d[:,:1],0,H-1); xx=np.clip(x+d[:,1:],0,W-1)
    _,near=_at(pair,yy.ravel(),xx.ravel())
    dist=np.abs(near.reshape(len(seen),len(d),-1)-seen[:,None]).sum(0).min(0)
    swayed=(dist<_LIKE*np.abs(seen-exp).sum(0)).mean()
    p=np.zeros((patch.shape[0]+2,patch.shape[1]+2),bool); p[1:-1,1:-1]=patch; pitch=p.shape[1]; flat=p.ravel(); ends=[]
    for step,(dy,dx) in ((pitch,(1,0)),(1,(0,1))):
        b=np.flatnonzero(flat[step:]!=flat[:-step]); y,x=np.divmod(b[::1+len(b)//48],pitch)
        ends.append([y-_OUT*dy,x-_OUT*dx,y+_IN*dy,x+_IN*dx])
    y0,x0,y1,x1=np.concatenate(ends,1)+np.array(corner*2)[:,None]-1
    ok=(y0>=0)&(x0>=0)&(y1<H)&(x1<W)
    y,x=np.array([y0,y1])[:,ok],np.array([x0,x1])[:,ok]
    if present is not None:
        k=present[y,x].all(0); y,x=y[:,k],x[:,k]
    n=y.shape[1]
    if not n: return Traits(m,swayed,1,0,0,(seen-exp).mean(1))
    s,e=_at(pair,y.ravel(),x.ravel()); s=s[:,:n]-s[:,n:]; e=e[:,:n]-e[:,n:]
    f=lambda v: (v*v).mean(0)
    S,E,D=f(s),f(e),f(s-e)
    return Traits(m,swayed,((S>_R**2*E)&(D>_FL**2)).mean(),((E>_R**2*S)&(D>_FL**2)).mean(),0,(seen-exp).mean(1))
